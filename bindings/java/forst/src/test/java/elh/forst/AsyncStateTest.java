package elh.forst;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import elh.Inspection;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.state.v2.ValueState;
import org.apache.flink.api.common.state.v2.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.util.Collector;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** With asynchronous state, ForSt keeps its files apart, through Flink's file systems. */
class AsyncStateTest {
  private static final int PART = 20_000;

  @TempDir Path folder;

  private static final class Count extends RichFlatMapFunction<Long, Integer> {
    private static final long serialVersionUID = 1L;
    private transient ValueState<Integer> counts;

    @Override
    public void open(OpenContext context) {
      counts =
          getRuntimeContext().getState(new ValueStateDescriptor<>(CountingJob.STATE, Types.INT));
    }

    @Override
    public void flatMap(Long event, Collector<Integer> out) {
      counts
          .asyncValue()
          .thenAccept(
              before -> {
                int count = before == null ? 1 : before + 1;
                counts
                    .asyncUpdate(count)
                    .thenAccept(done -> CountingJob.results.set(event.intValue(), count));
              });
    }
  }

  private CountingJob start(String key, String value) throws Exception {
    Map<String, String> settings = new HashMap<>(Map.of(key, value));
    settings.put("state.backend.forst.primary-dir", folder.resolve("far").toUri().toString());
    return new CountingJob(
        folder, 1, settings, events -> events.enableAsyncState().flatMap(new Count()));
  }

  @Test
  void remoteFilesHaveElhsFiltersAndRestoreWithoutIt() throws Exception {
    CountingJob.results = new AtomicIntegerArray(3 * PART);
    String checkpoint;
    try (CountingJob job =
        start("state.backend.forst.options-factory", "elh.forst.ElhOptionsFactory")) {
      job.runTo(PART);
      job.checkpoint();
      final long probes = Elh.counters().probes();
      job.runTo(2 * PART);
      checkpoint = job.checkpoint();
      assertTrue(Elh.counters().probes() > probes + PART / 2);
      Inspection files = Inspection.ofLoneFiles(folder.resolve("far"));
      assertEquals(Set.of("elh"), Set.copyOf(files.filters(CountingJob.STATE)), files.json());
    }
    try (CountingJob job = start("execution.state-recovery.path", checkpoint)) {
      job.runTo(3 * PART);
    }
    FlinkTest.assertResults(3 * PART);
  }
}
