package elh.spark;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import elh.Events;
import elh.Inspection;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SparkTest {
  private static final long PART = 20_000;

  @TempDir Path folder;

  private String log() throws Exception {
    return Files.readString(folder.resolve("log"));
  }

  private Inspection runTo(long part, String... settings) throws Exception {
    Deduplicator.send(folder, (part - 1) * PART, part * PART);
    assertEquals(0, Deduplicator.run(folder, settings), log());
    List<String> expected =
        LongStream.range(0, part * PART).mapToObj(Events::id).distinct().sorted().toList();
    assertEquals(expected, Files.readAllLines(folder.resolve("ids")).stream().sorted().toList());
    return Inspection.ofLoneFiles(folder.resolve("kept"));
  }

  @Test
  void deduplicatesAsStockDoesThroughSwitchRestartAndRollback() throws Exception {
    assertEquals(Set.of("bloom"), Set.copyOf(runTo(1).filters("default")));

    assertEquals(1, runTo(2, Deduplicator.PLUGIN).total("elh_files"));
    assertTrue(log().contains("elh is active in this executor"));

    Inspection files = runTo(3, Deduplicator.PLUGIN, "spark.elh.filter={id=elh:14;layout=line}");
    assertEquals(2, files.total("elh_files"));
    assertTrue(files.json().contains("\"bits_per_key\": 14."), files.json());

    assertEquals(2, runTo(4).total("elh_files"));
  }

  @Test
  void mistakenFilterIsNamed() throws Exception {
    Deduplicator.send(folder, 0, 10);
    assertNotEquals(0, Deduplicator.run(folder, Deduplicator.PLUGIN, "spark.elh.filter=elh:many"));
    assertTrue(log().contains("spark.elh.filter: "), log());
  }
}
