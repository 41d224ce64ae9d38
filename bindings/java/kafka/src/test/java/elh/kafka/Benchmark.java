package elh.kafka;

import elh.ReadMeter;
import elh.Turns;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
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

  private int runs;

  /** Streams' Bloom filter, on every run as elh's is. */
  public static final class FilterEveryRun implements RocksDBConfigSetter {
    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      options.setOptimizeFiltersForHits(false);
    }

    @Override
    public void close(String store, Options options) {}
  }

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

  /** One job, given the broker's address, its name, a folder and a config setter or none. */
  public static void main(String[] arguments) throws Exception {
    Path folder = Path.of(arguments[2]);
    try (RocksDB empty = RocksDB.open(folder.resolve(arguments[1] + "-empty").toString())) {
      ReadMeter meter = new ReadMeter(() -> totals(empty), Turns.EVENTS);
      Deduplicator application = new Deduplicator(arguments[0], arguments[1], folder, meter);
      application.run(
          Turns.EVENTS, arguments[3].isEmpty() ? Map.of() : Map.of(SETTER, arguments[3]));
      Utils.delete(application.state.toFile());
      Turns.finish(meter.result());
    }
  }

  @Test
  void measure(@TempDir Path folder) throws Exception {
    List<String> setters =
        List.of("", FilterEveryRun.class.getName(), ElhConfigSetter.class.getName());
    try (Broker broker = new Broker(Files.createDirectory(folder.resolve("broker")))) {
      broker.createTopic(Deduplicator.INPUT);
      broker.sendEvents(Deduplicator.INPUT, 0, Turns.EVENTS);
      Turns.take(
          "Wasted reads",
          List.of("Its defaults", "Bloom on every run", "elh"),
          setting -> {
            String name = "run" + runs++;
            broker.createTopic(name);
            return Turns.java(Benchmark.class, broker.address, name, folder, setters.get(setting));
          });
    }
  }
}
