package elh.flink;

import elh.Events;
import elh.Growth;
import elh.Inspection;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.LongFunction;
import org.apache.flink.api.common.JobID;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.metrics.Gauge;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.metrics.groups.UnregisteredMetricsGroup;
import org.apache.flink.runtime.jobmaster.JobResult;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.runtime.state.FunctionInitializationContext;
import org.apache.flink.runtime.state.FunctionSnapshotContext;
import org.apache.flink.streaming.api.checkpoint.CheckpointedFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.api.functions.source.legacy.SourceFunction;
import org.apache.flink.streaming.api.watermark.Watermark;

/**
 * A job on a local cluster that counts the events with each id. Its tasks share this JVM, so static
 * fields steer and watch them, and only one job may run at a time.
 */
final class CountingJob implements AutoCloseable {
  static final String STATE = "counts";

  /** For each event, how many so far have had its id. */
  static volatile AtomicIntegerArray results;

  /** The job fails once, at this event. */
  static final AtomicLong FAIL_AT = new AtomicLong(-1);

  /** The last of each name that the job has registered. */
  static final Map<String, Gauge<?>> GAUGES = new ConcurrentHashMap<>();

  /** Gives each event its key. */
  static volatile LongFunction<String> keys = Events::id;

  /** If it is set, it gives the ids too. */
  static volatile Growth growth;

  private static volatile long limit;

  private final Path state;
  private final MiniCluster cluster;
  private final JobID id;
  private final CompletableFuture<JobResult> ended;

  CountingJob(Path folder, int parallelism, Map<String, String> settings) throws Exception {
    this(folder, parallelism, settings, events -> events.map(new Count()));
  }

  CountingJob(
      Path folder,
      int parallelism,
      Map<String, String> settings,
      Function<KeyedStream<Long, String>, SingleOutputStreamOperator<Integer>> counter)
      throws Exception {
    state = folder.resolve("state");
    Configuration config = new Configuration();
    for (String host :
        List.of("jobmanager.bind-host", "taskmanager.bind-host", "rest.bind-address")) {
      config.setString(host, "127.0.0.1");
    }
    config.setString("rest.bind-port", "0");
    config.setString("state.backend.type", "rocksdb");
    config.setString("state.backend.rocksdb.localdir", state.toString());
    config.setString("execution.checkpointing.interval", "1 h");
    config.setString("execution.checkpointing.incremental", "true");
    config.setString("execution.checkpointing.dir", folder.resolve("kept").toUri().toString());
    config.setString(
        "execution.checkpointing.externalized-checkpoint-retention", "RETAIN_ON_CANCELLATION");
    config.setString("restart-strategy.type", "fixed-delay");
    config.setString("restart-strategy.fixed-delay.attempts", "1");
    config.setString("restart-strategy.fixed-delay.delay", "0 s");
    settings.forEach(config::setString);
    cluster =
        new MiniCluster(
            new MiniClusterConfiguration.Builder()
                .setConfiguration(config)
                .setCommonBindAddress("127.0.0.1")
                .setNumSlotsPerTaskManager(parallelism)
                .build());
    cluster.start();

    limit = 0;
    StreamExecutionEnvironment environment = new StreamExecutionEnvironment(config);
    environment.setParallelism(parallelism);
    counter
        .apply(
            addSource(environment)
                .keyBy(
                    event -> growth == null ? keys.apply(event) : Growth.id(event), Types.STRING))
        .uid("count")
        .sinkTo(new DiscardingSink<>());
    id = cluster.submitJob(environment.getStreamGraph().getJobGraph()).get().getJobID();
    ended = cluster.requestJobResult(id);
  }

  // The older kind of source is the one that can pause in a few lines.
  @SuppressWarnings("deprecation")
  private static DataStream<Long> addSource(StreamExecutionEnvironment environment) {
    return environment.addSource(new Source()).uid("events");
  }

  /** Lets the events before {@code end} through, and waits for their results. */
  void runTo(int end) throws InterruptedException {
    limit = end;
    int[] next = {0};
    Events.await(
        "event " + end,
        () -> {
          if (ended.isDone()) {
            throw new AssertionError(ended.join().getSerializedThrowable().orElse(null));
          }
          while (next[0] < end && results.get(next[0]) > 0) {
            next[0]++;
          }
          return next[0] == end;
        });
  }

  /** Takes a checkpoint, which flushes the memtables, and returns its path. */
  String checkpoint() throws Exception {
    return cluster.triggerCheckpoint(id).get();
  }

  Inspection files() throws Exception {
    return Inspection.of(state);
  }

  @Override
  public void close() {
    if (!ended.isDone()) {
      cluster.cancelJob(id).join();
      ended.join();
    }
    cluster.closeAsync().join();
  }

  @SuppressWarnings("deprecation")
  private static final class Source implements SourceFunction<Long>, CheckpointedFunction {
    private static final long serialVersionUID = 1L;
    private transient ListState<Long> position;
    private long next;
    private volatile boolean cancelled;

    @Override
    public void run(SourceContext<Long> context) throws InterruptedException {
      while (!cancelled) {
        if (next >= limit) {
          Thread.sleep(5);
          continue;
        }
        synchronized (context.getCheckpointLock()) {
          context.collectWithTimestamp(next, next);
          if (++next % 1000 == 0) {
            context.emitWatermark(new Watermark(next - 1));
          }
        }
      }
    }

    @Override
    public void cancel() {
      cancelled = true;
    }

    @Override
    public void snapshotState(FunctionSnapshotContext context) throws Exception {
      position.update(List.of(next));
    }

    @Override
    public void initializeState(FunctionInitializationContext context) throws Exception {
      position =
          context.getOperatorStateStore().getListState(new ListStateDescriptor<>("at", Types.LONG));
      position.get().forEach(saved -> next = saved);
    }
  }

  private static final class Recorded extends UnregisteredMetricsGroup {
    @Override
    public MetricGroup addGroup(String name) {
      return this;
    }

    @Override
    public <T, G extends Gauge<T>> G gauge(String name, G gauge) {
      GAUGES.put(name, gauge);
      return gauge;
    }
  }

  private static final class Count extends RichMapFunction<Long, Integer> {
    private static final long serialVersionUID = 1L;
    private transient ValueState<Integer> counts;

    @Override
    public void open(OpenContext context) {
      counts = getRuntimeContext().getState(new ValueStateDescriptor<>(STATE, Types.INT));
      ElhMetrics.register(new Recorded());
    }

    @Override
    public Integer map(Long event) throws Exception {
      if (FAIL_AT.compareAndSet(event, -1)) {
        throw new IllegalStateException("the planned failure");
      }
      if (growth != null) {
        growth.see(event);
      }
      Integer before = counts.value();
      int count = before == null ? 1 : before + 1;
      counts.update(count);
      results.set(event.intValue(), count);
      return count;
    }
  }
}
