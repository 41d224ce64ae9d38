package elh;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.InvocationTargetException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.RocksDB;
import org.rocksdb.util.Environment;

/** Where a stock RocksJava loads, elh must too. */
class DeploymentTest {
  // No file can be made there, even by root.
  private static final String READ_ONLY = "/proc";

  @TempDir Path folder;

  /** Has its own copy of elh's classes, in a package of three letters. RocksJava is shared. */
  private static final class JobLoader extends ClassLoader {
    private final String prefix;

    JobLoader(String prefix) {
      super(DeploymentTest.class.getClassLoader());
      this.prefix = prefix;
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
      Class<?> loaded = findLoadedClass(name);
      if (loaded != null || !name.startsWith(prefix + ".")) {
        return loaded != null ? loaded : super.loadClass(name, resolve);
      }
      try (InputStream in = getResourceAsStream("elh/" + name.substring(4) + ".class")) {
        String text = new String(in.readAllBytes(), ISO_8859_1);
        byte[] bytes =
            text.replace("elh/", prefix + "/").replace("elh.", prefix + ".").getBytes(ISO_8859_1);
        return defineClass(name, bytes, 0, bytes.length);
      } catch (IOException cause) {
        throw new ClassNotFoundException(name, cause);
      }
    }

    void run(Path database) throws ReflectiveOperationException {
      loadClass(prefix + ".Smoke")
          .getMethod("main", String[].class)
          .invoke(null, (Object) new String[] {database.toString()});
    }
  }

  @Test
  void hundredJobsShareOnePlugin() throws Exception {
    for (int job = 0; job < 100; job++) {
      new JobLoader("elh").run(folder.resolve("db" + job));
    }
    System.gc();
    // The locators have a page of code each.
    assertEquals(
        1,
        Files.readAllLines(Path.of("/proc/self/maps")).stream()
            .filter(line -> line.contains("libelh") && line.contains(" r-xp "))
            .map(line -> line.split("[- ]"))
            .filter(at -> Long.parseLong(at[1], 16) - Long.parseLong(at[0], 16) > 1 << 17)
            .count());
  }

  @Test
  void relocatedPackageIsToldNotToBe() {
    Throwable error =
        assertThrows(InvocationTargetException.class, () -> new JobLoader("xyz").run(folder))
            .getCause();
    assertTrue(error.getMessage().contains("don't relocate"), error.toString());
  }

  @Test
  void jarCarriesItsLicences() {
    for (String name : List.of("LICENSE", "LICENSE.xxhash", "LICENSE.wyhash")) {
      assertTrue(Files.exists(Path.of("target/classes/META-INF", name)), name);
    }
  }

  private void install(Class<?> owner, String resource) throws IOException {
    try (InputStream in = owner.getResourceAsStream(resource)) {
      assertNotNull(in, resource);
      Files.copy(in, folder.resolve(Path.of(resource).getFileName()));
    }
  }

  private static String run(List<String> command) throws Exception {
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), ISO_8859_1);
    return process.waitFor() == 0 ? "works" : output;
  }

  private String smoke(List<String> wrapper, String... options) throws Exception {
    List<String> command = new ArrayList<>(wrapper);
    command.add(System.getProperty("java.home") + "/bin/java");
    command.addAll(List.of(options));
    command.addAll(List.of("-Djava.library.path=" + folder, "-cp"));
    command.addAll(List.of(System.getProperty("java.class.path"), "elh.Smoke", folder + "/db"));
    return run(command);
  }

  @Test
  void loadsWithNoTemporaryFolderAndThenWithNoFolderAtAll() throws Exception {
    install(RocksDB.class, "/" + Environment.getJniLibraryFileName("rocksdb"));
    assertEquals("works", smoke(List.of(), "-Djava.io.tmpdir=" + READ_ONLY));

    String message = smoke(List.of(), "-Delh.library.dir=" + READ_ONLY);
    assertTrue(message.contains("-Delh.library.dir=FOLDER"), message);
    install(Elh.class, message.replaceAll("(?s).*the jar's (\\S+) on java.library.path.*", "/$1"));
    assertEquals("works", smoke(List.of(), "-Delh.library.dir=" + READ_ONLY));
  }

  @Test
  void loadsWhereTheTemporaryFolderForbidsExecution() throws Exception {
    Path temporary = Files.createDirectory(folder.resolve("noexec"));
    String script = "mount -t tmpfs -o noexec none " + temporary + " && exec \"$@\"";
    List<String> wrapper = List.of("unshare", "-rm", "sh", "-c", script, "-");
    List<String> trial = new ArrayList<>(wrapper);
    trial.add("true");
    assumeTrue(run(trial).equals("works"), "this machine allows no private mounts");
    install(RocksDB.class, "/" + Environment.getJniLibraryFileName("rocksdb"));
    assertEquals("works", smoke(wrapper, "-Djava.io.tmpdir=" + temporary));
  }
}
