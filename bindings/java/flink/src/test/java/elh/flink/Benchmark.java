package elh.flink;

import elh.ReadMeter;
import java.nio.file.Path;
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

  private record Setting(String name, Map<String, String> config) {}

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
      CountingJob.results = new AtomicIntegerArray(events);
      try (ReadMeter meter = new ReadMeter(folder.resolve("meter"), events / 2);
          CountingJob job = new CountingJob(folder.resolve("job"), 1, setting.config())) {
        CountingJob.meter = meter;
        job.runTo(events);
        System.out.println(meter.row(setting.name(), job.files()));
      }
      FileUtils.deleteDirectory(folder.resolve("job").toFile());
    }
  }
}
