package elh.flink;

import elh.Events;
import elh.Turns;
import java.time.Duration;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** The benchmark's jobs, one for each kind of state. An event's time is its number. */
enum Jobs {
  VALUES,
  TIMERS,
  MAP_LOOKUPS,
  MAP_SCANS,
  WINDOWS;

  boolean hasMaps() {
    return this == MAP_LOOKUPS || this == MAP_SCANS;
  }

  /** A map gets ten entries in all. */
  String keyOf(long event) {
    return Events.id(hasMaps() ? event % (Turns.EVENTS / 10) : event);
  }

  SingleOutputStreamOperator<Integer> applyTo(KeyedStream<Long, String> events) {
    if (this != WINDOWS) {
      return events.process(new Process(this));
    }
    return events
        .window(TumblingEventTimeWindows.of(Duration.ofMillis(Turns.EVENTS / 2)))
        .aggregate(new Tally());
  }

  private static final class Process extends KeyedProcessFunction<String, Long, Integer> {
    private static final long serialVersionUID = 1L;
    private final Jobs job;
    private transient ValueState<Integer> count;
    private transient MapState<String, Long> items;

    Process(Jobs job) {
      this.job = job;
    }

    @Override
    public void open(OpenContext context) {
      if (job.hasMaps()) {
        items =
            getRuntimeContext()
                .getMapState(new MapStateDescriptor<>("items", Types.STRING, Types.LONG));
      } else {
        count = getRuntimeContext().getState(new ValueStateDescriptor<>("count", Types.INT));
      }
    }

    @Override
    public void processElement(Long event, Context context, Collector<Integer> out)
        throws Exception {
      int seen = 0;
      if (job == MAP_LOOKUPS) {
        String item = Events.id(event);
        seen = items.contains(item) ? 2 : 1;
        items.put(item, event);
      } else if (job == MAP_SCANS) {
        items.put(Events.id(event), event);
        for (long item : items.values()) {
          seen += Long.signum(item);
        }
      } else {
        Integer before = count.value();
        seen = before == null ? 1 : before + 1;
        count.update(seen);
      }
      if (job == TIMERS) {
        context.timerService().registerEventTimeTimer(event + Turns.EVENTS / 2);
      }
      out.collect(seen);
      Benchmark.finished(event);
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Integer> out) {
      count.clear();
    }
  }

  private static final class Tally implements AggregateFunction<Long, Integer, Integer> {
    private static final long serialVersionUID = 1L;

    @Override
    public Integer createAccumulator() {
      return 0;
    }

    @Override
    public Integer add(Long event, Integer count) {
      Benchmark.finished(event);
      return count + 1;
    }

    @Override
    public Integer getResult(Integer count) {
      Benchmark.worked();
      return count;
    }

    @Override
    public Integer merge(Integer a, Integer b) {
      return a + b;
    }
  }
}
