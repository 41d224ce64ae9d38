package elh.flink;

import static org.junit.jupiter.api.Assertions.assertEquals;

import elh.Journey;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.RocksDB;

class UnservedTest {
  private static final int EVENTS = 5000;

  @Test
  void jobRunsOnStock(@TempDir Path folder) throws Exception {
    RocksDB.loadLibrary();
    Journey.becomeUnserved();
    CountingJob.results = new AtomicIntegerArray(EVENTS);
    Map<String, String> settings =
        Map.of("state.backend.rocksdb.options-factory", "elh.flink.ElhOptionsFactory");
    try (CountingJob job = new CountingJob(folder, 1, settings)) {
      job.runTo(EVENTS);
      job.checkpoint();
      assertEquals(1, job.files().total("other_files"));
      assertEquals(0, job.files().total("elh_files") + Journey.inJmx("FilterActive"));
    }
    FlinkTest.assertResults(EVENTS);
  }
}
