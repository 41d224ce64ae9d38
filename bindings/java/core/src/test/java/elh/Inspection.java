package elh;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/** What {@code elh inspect} finds in all of the databases under a folder. */
public record Inspection(String json, long fileBytes) {

  /** Runs the command, which must succeed. */
  public static Inspection of(Path folder) throws IOException, InterruptedException {
    StringBuilder all = new StringBuilder();
    for (Path database : databasesUnder(folder)) {
      all.append(run("--json", database.toString()));
    }
    return new Inspection(all.toString(), bytesUnder(folder));
  }

  /** The size of the SST files of all databases in a folder. */
  public static long bytesUnder(Path folder) throws IOException {
    long bytes = 0;
    for (Path database : databasesUnder(folder)) {
      for (File file : database.toFile().listFiles((parent, name) -> name.endsWith(".sst"))) {
        bytes += file.length();
      }
    }
    return bytes;
  }

  /** Runs the command with these arguments, and gives what it prints. It must succeed. */
  public static String run(String... arguments) throws IOException, InterruptedException {
    return expect(0, arguments);
  }

  /** The same, for a command that must end with this status. */
  public static String expect(int status, String... arguments)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>(List.of(System.getProperty("elh.command"), "inspect"));
    command.addAll(List.of(arguments));
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    assertEquals(status, process.waitFor(), output);
    return output;
  }

  /** The same for SSTs of any name, as in an engine's checkpoints. */
  public static Inspection ofLoneFiles(Path folder) throws IOException, InterruptedException {
    return new Inspection(run("--json", folder.toString()), 0);
  }

  /** The sum of a numeric field. */
  public long total(String field) {
    return Pattern.compile('"' + field + "\": (\\d+)")
        .matcher(json)
        .results()
        .mapToLong(match -> Long.parseLong(match.group(1)))
        .sum();
  }

  /** The kind of filter in each file of a column family. */
  public List<String> filters(String family) {
    return Pattern.compile("\"column_family\": \"" + family + "\",[^}]*?\"filter\": \"([^\"]*)\"")
        .matcher(json)
        .results()
        .map(match -> match.group(1))
        .toList();
  }

  // Files come and go in a live database.
  private static List<Path> databasesUnder(Path folder) throws IOException {
    List<Path> found = new ArrayList<>();
    Files.walkFileTree(
        folder,
        new SimpleFileVisitor<>() {
          @Override
          public FileVisitResult preVisitDirectory(Path path, BasicFileAttributes attributes) {
            if (!Files.exists(path.resolve("IDENTITY"))) {
              return FileVisitResult.CONTINUE;
            }
            found.add(path);
            return FileVisitResult.SKIP_SUBTREE;
          }

          @Override
          public FileVisitResult visitFileFailed(Path path, IOException error) {
            return FileVisitResult.CONTINUE;
          }
        });
    return found;
  }
}
