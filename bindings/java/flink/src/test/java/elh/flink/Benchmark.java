package elh.flink;

import elh.ReadMeter;
import elh.Turns;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicIntegerArray;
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

  private static long ownReads;

  /**
   * Flink's RocksDB keeps no counts for a thread, so the kernel counts the reads, and wasted ones
   * are known only as a filter's false positives.
   */
  private static ReadMeter.Totals totals() throws IOException {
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

  /** One job, given its setting's number and a folder. */
  public static void main(String[] arguments) throws Exception {
    String counting = Counting.class.getName();
    Map<String, String> config =
        "0".equals(arguments[0])
            ? Map.of(PARTITIONED, "true", BLOOM, "true", FACTORY, counting)
            : Map.of(PARTITIONED, "true", FACTORY, ELH, "elh.options-factory", counting);
    CountingJob.results = new AtomicIntegerArray(Turns.EVENTS);
    CountingJob.meter = new ReadMeter(Benchmark::totals, Turns.EVENTS);
    try (CountingJob job = new CountingJob(Path.of(arguments[1]), 1, config)) {
      job.runTo(Turns.EVENTS);
    }
    Turns.finish(CountingJob.meter.result());
  }

  @Test
  void measure(@TempDir Path all) throws Exception {
    Turns.take(
        "Wasted reads",
        List.of("Bloom", "elh"),
        setting -> Turns.java(Benchmark.class, setting, Files.createTempDirectory(all, "job")));
  }
}
