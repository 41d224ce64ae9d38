package elh.spark;

import static org.junit.jupiter.api.Assertions.assertEquals;

import elh.Turns;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Deduplicates one stream under each setting, and prints a table. See scripts/benchmark. */
class Benchmark {
  private static final int BATCHES = 30;

  private static Turns.Run run(Path folder, String plugin) throws Exception {
    long each = Turns.EVENTS / BATCHES;
    for (int batch = 0; batch < BATCHES; batch++) {
      Deduplicator.send(folder, batch * each, (batch + 1) * each);
    }
    assertEquals(0, Deduplicator.run(folder, plugin, "benchmark=true"));
    List<String> batches = Files.readAllLines(folder.resolve("batches"));
    // Over the second half: events, cache hits, misses and milliseconds of CPU.
    double[] sums = new double[4];
    for (String line : batches.subList(BATCHES / 2, BATCHES)) {
      for (int i = 0; i < sums.length; i++) {
        sums[i] += Long.parseLong(line.split(" ")[i]);
      }
    }
    return new Turns.Run(
        1000 * (sums[1] + sums[2]) / sums[0], 1000 * sums[2] / sums[0], 1000 * sums[0] / sums[3]);
  }

  @Test
  void measure(@TempDir Path all) throws Exception {
    List<String> plugins = List.of("spark.plugins=", Deduplicator.PLUGIN);
    Turns.take(
        "Blocks asked for",
        List.of("Bloom", "elh"),
        setting -> run(Files.createTempDirectory(all, "job"), plugins.get(setting)));
  }
}
