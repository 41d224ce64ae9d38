package elh.spark;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Deduplicates one stream under each setting, and prints a table. See scripts/benchmark. */
class Benchmark {
  private static final int BATCHES = 30;

  @Test
  void measure(@TempDir Path all) throws Exception {
    long each = Integer.getInteger("events", 3_000_000) / BATCHES;
    System.out.println(
        "| Setting | Blocks asked for in 1,000 events | Blocks read from files | State, MB |"
            + " Records a second |\n|---|--:|--:|--:|--:|");
    for (String setting : List.of("Bloom", "elh", "Bloom, again")) {
      Path folder = Files.createTempDirectory(all, "job");
      for (int batch = 0; batch < BATCHES; batch++) {
        Deduplicator.send(folder, batch * each, (batch + 1) * each);
      }
      String plugin = setting.equals("elh") ? Deduplicator.PLUGIN : "spark.plugins=";
      assertEquals(0, Deduplicator.run(folder, plugin, "benchmark=true"));
      // Of the second half: events, milliseconds, cache hits, misses, and the last size.
      double[] sums = new double[5];
      for (String line :
          Files.readAllLines(folder.resolve("batches")).subList(BATCHES / 2, BATCHES)) {
        sums[4] = 0;
        for (int i = 0; i < sums.length; i++) {
          sums[i] += Long.parseLong(line.split(" ")[i]);
        }
      }
      System.out.printf(
          Locale.ROOT,
          "| %s | %.1f | %.1f | %.0f | %,.0f |%n",
          setting,
          1000 * (sums[2] + sums[3]) / sums[0],
          1000 * sums[3] / sums[0],
          sums[4] / 1e6,
          1000 * sums[0] / sums[1]);
    }
  }
}
