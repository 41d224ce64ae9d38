package elh.flink;

import elh.ReadMeter;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.apache.flink.util.FileUtils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Counts one stream under each setting, and prints a table. See scripts/benchmark. */
class Benchmark {
  private static final String BLOOM = "state.backend.rocksdb.use-bloom-filter";
  private static final String FACTORY = "state.backend.rocksdb.options-factory";
  private static final String ELH = ElhOptionsFactory.class.getName();
  // With whole indexes or filters in the local cluster's small cache, Gets can slow to a crawl.
  private static final String PARTITIONED =
      "state.backend.rocksdb.memory.partitioned-index-filters";

  private long ownReads;

  private record Setting(String name, Map<String, String> config) {}

  /**
   * Flink's RocksDB keeps no counts for a thread, so the kernel counts the reads, and wasted ones
   * are known only as a filter's false positives.
   */
  private ReadMeter.Totals totals() throws IOException {
    byte[] bytes = new byte[256];
    String text;
    try (FileInputStream file = new FileInputStream("/proc/thread-self/io")) {
      text = new String(bytes, 0, file.read(bytes), StandardCharsets.US_ASCII);
    }
    int at = text.indexOf("syscr: ") + "syscr: ".length();
    return new ReadMeter.Totals(
        Counting.falsePositives(),
        Long.parseLong(text.substring(at, text.indexOf('\n', at))) - ownReads++);
  }

  @Test
  void measure(@TempDir Path folder) throws Exception {
    int events = Integer.getInteger("events", 3_000_000);
    Setting[] settings = {
      new Setting("Flink's default, with no filter", Map.of()),
      new Setting("Bloom", Map.of(BLOOM, "true")),
      new Setting("elh", Map.of(FACTORY, ELH)),
      new Setting("elh and its memtable", Map.of(FACTORY, ELH, "elh.memtable", "true")),
      new Setting("Bloom, again", Map.of(BLOOM, "true"))
    };
    System.out.println(ReadMeter.HEAD);
    for (Setting setting : settings) {
      Map<String, String> config = new HashMap<>(setting.config());
      config.put(PARTITIONED, "true");
      config.put(
          config.containsKey(FACTORY) ? "elh.options-factory" : FACTORY, Counting.class.getName());
      CountingJob.results = new AtomicIntegerArray(events);
      CountingJob.meter = new ReadMeter(this::totals, events / 2);
      try (CountingJob job = new CountingJob(folder.resolve("job"), 1, config)) {
        job.runTo(events);
        System.out.println(CountingJob.meter.row(setting.name(), job.files()));
      }
      FileUtils.deleteDirectory(folder.resolve("job").toFile());
    }
  }
}
