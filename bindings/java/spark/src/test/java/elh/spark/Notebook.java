package elh.spark;

import static org.junit.jupiter.api.Assertions.assertEquals;

import elh.Inspection;
import elh.Journey;
import java.lang.reflect.Field;
import java.nio.file.Path;
import java.util.Map;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider;
import org.apache.spark.sql.execution.streaming.state.StateStore$;
import org.rocksdb.RocksDB;
import org.rocksdb.Statistics;
import org.rocksdb.TickerType;

/** One JVM with one session after another, at the log level of PySpark. It throws at a fault. */
public final class Notebook {
  private final Path folder;
  private long end;

  private Notebook(Path folder) {
    this.folder = folder;
  }

  /** Takes a folder, and then "unserved" or nothing. */
  public static void main(String[] arguments) throws Exception {
    Notebook notebook = new Notebook(Path.of(arguments[0]));
    if (arguments.length > 1) {
      RocksDB.loadLibrary();
      Journey.becomeUnserved();
      assertEquals(0, notebook.run(Map.of("filter", "elh")).files().total("elh_files"));
    } else {
      Journey.take(notebook::run);
    }
  }

  private static Object fieldOf(Object object, String ending) throws IllegalAccessException {
    for (Field field : object.getClass().getDeclaredFields()) {
      if (field.getName().endsWith(ending)) {
        field.setAccessible(true);
        return field.get(object);
      }
    }
    throw new AssertionError(ending);
  }

  /** Spark reports no counts of its filters. */
  private static Statistics statistics() throws IllegalAccessException {
    var providers = (scala.collection.Map<?, ?>) fieldOf(StateStore$.MODULE$, "loadedProviders");
    Object store = ((RocksDBStateStoreProvider) providers.values().head()).rocksDB();
    return (Statistics) fieldOf(store, "nativeStats");
  }

  private Journey.Leg run(Map<String, String> elh) throws Exception {
    SparkSession.Builder builder =
        Deduplicator.session(folder)
            .config("spark.sql.streaming.stateStore.rocksdb.resetStatsOnLoad", "false")
            .config("spark.metrics.conf.*.sink.jmx.class", "org.apache.spark.metrics.sink.JmxSink");
    if (elh == null) {
      builder.config("spark.plugins", "");
    } else {
      elh.forEach((name, value) -> builder.config("spark.elh." + name, value));
    }
    SparkSession spark = builder.getOrCreate();
    spark.sparkContext().setLogLevel("WARN");
    assertEquals(0, gauge("filterActive") + Journey.inJmx("FilterActive"));
    Deduplicator.send(folder, end, end += Journey.EVENTS);
    Deduplicator.handleBatches(spark, folder);
    final Inspection files = Inspection.of(folder.resolve("local"));
    // A later batch, which is not tiny: a tiny file's Bloom filter has far more than 10 bits a key.
    Deduplicator.send(folder, end, end += 5000);
    Statistics counts = statistics();
    final long passed =
        counts.getTickerCount(TickerType.BLOOM_FILTER_FULL_POSITIVE)
            - counts.getTickerCount(TickerType.BLOOM_FILTER_FULL_TRUE_POSITIVE);
    final long rejected = counts.getTickerCount(TickerType.BLOOM_FILTER_USEFUL);
    long active = elh != null && !elh.containsKey("filter") ? 1 : 0;
    assertEquals(active, gauge("filterActive"));
    assertEquals(active, gauge("memTableActive"));
    Deduplicator.handleBatches(spark, folder);
    StateStore$.MODULE$.stop();
    spark.stop();
    return new Journey.Leg(passed, rejected, files);
  }

  private static long gauge(String name) throws Exception {
    var server = java.lang.management.ManagementFactory.getPlatformMBeanServer();
    long sum = 0;
    for (var each : server.queryNames(null, null)) {
      if (each.toString().contains("plugin.elh.spark.ElhPlugin." + name)) {
        sum += ((Number) server.getAttribute(each, "Value")).longValue();
      }
    }
    return sum;
  }
}
