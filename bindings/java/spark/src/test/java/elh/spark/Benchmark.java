package elh.spark;

import elh.Turns;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.streaming.StreamingQueryListener;
import org.apache.spark.sql.streaming.StreamingQueryProgress;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Deduplicates one stream under each setting, and prints tables. See scripts/benchmark. */
class Benchmark {
  private static final int BATCHES = 30;

  /** Notes the process's CPU time after each batch, which is a turn. */
  private static final class CpuMeter extends StreamingQueryListener {
    private static final long serialVersionUID = 1L;
    final transient BlockingQueue<Double> seconds = new LinkedBlockingQueue<>();

    @Override
    public void onQueryStarted(QueryStartedEvent event) {}

    @Override
    public void onQueryProgress(QueryProgressEvent event) {
      seconds.add(Turns.cpuSeconds());
      Turns.pass();
    }

    @Override
    public void onQueryTerminated(QueryTerminatedEvent event) {}
  }

  /** One job, given its folder. The first half of the batches only grow the state. */
  public static void main(String[] arguments) throws Exception {
    Path folder = Path.of(arguments[0]);
    SparkSession spark = Deduplicator.session(folder).getOrCreate();
    CpuMeter cpu = new CpuMeter();
    spark.streams().addListener(cpu);
    StreamingQueryProgress[] batches = Deduplicator.handleBatches(spark, folder).recentProgress();
    double[] seconds = new double[BATCHES];
    for (int i = 0; i < BATCHES; i++) {
      seconds[i] = cpu.seconds.take();
    }
    double events = 0;
    double hits = 0;
    double misses = 0;
    for (int i = BATCHES / 2; i < BATCHES; i++) {
      Map<String, Long> store = batches[i].stateOperators()[0].customMetrics();
      events += batches[i].numInputRows();
      hits += store.get("rocksdbReadBlockCacheHitCount");
      misses += store.get("rocksdbReadBlockCacheMissCount");
    }
    spark.stop();
    Turns.finish(
        new Turns.Run(
            1000 * (hits + misses) / events,
            1000 * misses / events,
            events / (seconds[BATCHES - 1] - seconds[BATCHES / 2 - 1])));
  }

  private static ProcessBuilder prepare(Path folder, String partitions, String plugin)
      throws Exception {
    long each = Turns.EVENTS / BATCHES;
    for (int batch = 0; batch < BATCHES; batch++) {
      Deduplicator.send(folder, batch * each, (batch + 1) * each);
    }
    return Deduplicator.jvm(
        System.getProperty("java.class.path"),
        List.of(
            "-D" + plugin,
            "-D" + Deduplicator.PARTITIONS + "=" + partitions,
            Benchmark.class.getName(),
            folder.toString()));
  }

  @Test
  void measure(@TempDir Path all) throws Exception {
    List<String> plugins = List.of("spark.plugins=", Deduplicator.PLUGIN);
    // 200 is Spark's default. Each has a cache, so only with one does this state outgrow them.
    for (String partitions : System.getProperty("partitions", "200,1").split(",")) {
      System.out.printf("%nPartitions: %s%n%n", partitions);
      Turns.take(
          "Blocks asked for",
          List.of("Bloom", "elh"),
          setting ->
              prepare(Files.createTempDirectory(all, "job"), partitions, plugins.get(setting)));
    }
  }
}
