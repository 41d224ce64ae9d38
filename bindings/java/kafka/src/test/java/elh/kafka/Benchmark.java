package elh.kafka;

import elh.Inspection;
import elh.ReadMeter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.kafka.common.utils.Utils;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.Options;
import org.rocksdb.PerfContext;
import org.rocksdb.RocksDB;

/** Deduplicates one stream under each setting, and prints a table. See scripts/benchmark. */
class Benchmark {
  private static final String SETTER = "rocksdb.config.setter";

  /** Streams' Bloom filter, on every run as elh's is. */
  public static final class FilterEveryRun implements RocksDBConfigSetter {
    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      options.setOptimizeFiltersForHits(false);
    }

    @Override
    public void close(String store, Options options) {}
  }

  private record Setting(String name, Map<String, Object> properties) {}

  /** RocksDB's counts belong to the thread, so any database can read the engine's. */
  private static ReadMeter.Totals totals(RocksDB any) {
    PerfContext counts = any.getPerfContext();
    long dataBlocks =
        counts.getBlockReadCount()
            + counts.getBlockCacheHitCount()
            - counts.getIndexBlockReadCount()
            - counts.getFilterBlockReadCount()
            - counts.getBlockCacheIndexHitCount()
            - counts.getBlockCacheFilterHitCount();
    return new ReadMeter.Totals(dataBlocks, counts.getBlockReadCount());
  }

  @Test
  void measure(@TempDir Path folder) throws Exception {
    int events = Integer.getInteger("events", 3_000_000);
    Setting[] settings = {
      new Setting("Streams' default", Map.of()),
      new Setting("Bloom on every run", Map.of(SETTER, FilterEveryRun.class)),
      new Setting("elh", Map.of(SETTER, ElhConfigSetter.class)),
      new Setting(
          "elh and its memtable", Map.of(SETTER, ElhConfigSetter.class, "elh.memtable", true)),
      new Setting("Bloom on every run, again", Map.of(SETTER, FilterEveryRun.class))
    };
    try (Broker broker = new Broker(Files.createDirectory(folder.resolve("broker")));
        RocksDB empty = RocksDB.open(folder.resolve("empty").toString())) {
      broker.createTopic(Deduplicator.INPUT);
      broker.sendEvents(Deduplicator.INPUT, 0, events);
      System.out.println(ReadMeter.HEAD);
      for (int i = 0; i < settings.length; i++) {
        ReadMeter meter = new ReadMeter(() -> totals(empty), events / 2);
        Deduplicator application = new Deduplicator(broker, "run" + i, folder, meter);
        application.run(events, settings[i].properties());
        System.out.println(meter.row(settings[i].name(), Inspection.of(application.state)));
        Utils.delete(application.state.toFile());
      }
    }
  }
}
