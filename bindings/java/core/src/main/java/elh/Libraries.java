package elh;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.zip.CRC32;

/**
 * Unpacks and loads the jar's native libraries. It is public only for elh's own modules.
 *
 * <p>RocksJava's library has a random path and no SONAME, its file may be gone, and its symbols are
 * not global. So their addresses are written into the plugin as it is unpacked. No symbol becomes
 * global, and other copies of RocksDB in the process are not disturbed.
 *
 * <p>The JVM loads only a small library, the locator, once for each class loader. That loads the
 * plugin, once for the process.
 */
public final class Libraries {
  private static final String FOLDER_PROPERTY = "elh.library.dir";
  private static final String BLANK_SONAME = "libelh-XXXXXXXX.so";

  private static boolean hasLocator;

  private Libraries() {}

  /**
   * Binds a class's native methods to the plugin for a RocksJava.
   *
   * @param version as in versions.txt. Another patch of a version there is served too
   * @param cache the handle of one of that RocksJava's caches
   * @param natives the class
   */
  public static synchronized void load(String version, long cache, Class<?> natives) {
    // A tool that relocates classes would rewrite the name, if it stood here forwards.
    if (!Libraries.class
        .getName()
        .equals(new StringBuilder("seirarbiL.hle").reverse().toString())) {
      throw new UnsupportedOperationException(
          "elh's native library finds its classes by name, so don't relocate its package."
              + " Exclude it from the shading, which made "
              + Libraries.class.getName());
    }
    try {
      String folder = "native/" + platform() + "/";
      byte[] listed = resource(folder + "served.txt");
      if (listed == null) {
        throw new UnsupportedOperationException(
            "elh: this jar has no library for "
                + platform()
                + ". The one from scripts/package serves Linux on x86_64 and aarch64");
      }
      if (!hasLocator) {
        loadLocator(folder + "libelh_locator.so");
        hasLocator = true;
      }
      String served = new String(listed, StandardCharsets.US_ASCII).trim();
      byte[] plugin = resource(folder + "libelh_jni-" + libraryFor(version, served) + ".so");
      if (plugin == null) {
        throw new UnsupportedOperationException(
            "elh: this is RocksJava " + version + ", but this jar was built for " + served);
      }
      prelink(plugin, cache);
      // Each class loader has its own copy of this class, but all share an interned string.
      synchronized (BLANK_SONAME) {
        bind(entryOf(plugin), natives);
      }
    } catch (IOException | UnsatisfiedLinkError cause) {
      throw new UnsupportedOperationException(
          "elh: can't load the library for RocksJava " + version + ": " + cause.getMessage(),
          cause);
    }
  }

  /**
   * Checks a filter's settings without RocksDB, where {@link #load} has found the platform served.
   *
   * @throws IllegalArgumentException if they are mistaken
   */
  public static synchronized void check(String policy) {
    if (hasLocator) {
      parse(policy);
    }
  }

  /** The plugin checks, as it loads, that a patch has changed nothing. The port to 6.20 can't. */
  private static String libraryFor(String version, String served) {
    String minor = version.substring(0, version.lastIndexOf('.') + 1);
    for (String name : served.split(", ")) {
      if (name.startsWith(minor) && !name.startsWith("6.")) {
        return name;
      }
    }
    return version;
  }

  private static List<String> mappings() throws IOException {
    return Files.readAllLines(Paths.get("/proc/self/maps"), StandardCharsets.ISO_8859_1);
  }

  private static String platform() throws IOException {
    String system = System.getProperty("os.name");
    String processor = System.getProperty("os.arch").replace("amd64", "x86_64");
    if (!system.equals("Linux")) {
      return system + "-" + processor;
    }
    boolean musl = mappings().stream().anyMatch(line -> line.contains("/ld-musl-"));
    return "linux-" + processor + (musl ? "-musl" : "");
  }

  private static byte[] resource(String name) throws IOException {
    try (InputStream stream = Libraries.class.getResourceAsStream(name)) {
      if (stream == null) {
        return null;
      }
      ByteArrayOutputStream all = new ByteArrayOutputStream();
      byte[] some = new byte[1 << 16];
      for (int size; (size = stream.read(some)) >= 0; ) {
        all.write(some, 0, size);
      }
      return all.toByteArray();
    }
  }

  /** The folder that RocksDB's own library came from is known to allow execution. */
  private static Set<String> folders() throws IOException {
    Set<String> folders = new LinkedHashSet<>();
    folders.add(System.getProperty(FOLDER_PROPERTY));
    if (!folders.contains(null)) {
      return folders;
    }
    folders.add(System.getenv("ROCKSDB_SHAREDLIB_DIR"));
    folders.add(System.getProperty("java.io.tmpdir"));
    for (String line : mappings()) {
      if (line.contains("/librocksdbjni") || line.contains("/libforstjni")) {
        folders.add(line.substring(line.indexOf('/'), line.lastIndexOf('/') + 1));
      }
    }
    folders.addAll(Arrays.asList("/tmp", "/var/tmp", "/dev/shm"));
    folders.removeAll(Arrays.asList(null, ""));
    return folders;
  }

  /** Returns why no folder would do, or null once one has. */
  private static String unpack(byte[] library, Consumer<String> loader) throws IOException {
    StringBuilder failures = new StringBuilder();
    for (String folder : folders()) {
      try {
        Path file = Files.createTempFile(Paths.get(folder), "libelh", ".so");
        try {
          Files.write(file, library);
          loader.accept(file.toAbsolutePath().toString());
          return null;
        } finally {
          Files.delete(file);
        }
      } catch (IOException | InvalidPathException | UnsatisfiedLinkError failure) {
        failures.append("\n  ").append(failure);
      }
    }
    return failures.toString();
  }

  private static void loadLocator(String name) throws IOException {
    String failures = unpack(resource(name), System::load);
    if (failures == null) {
      return;
    }
    try {
      System.loadLibrary("elh_locator");
    } catch (UnsatisfiedLinkError absent) {
      throw new IOException(
          "no folder is writable and allows execution. Name one with -D"
              + FOLDER_PROPERTY
              + "=FOLDER, or put the jar's elh/"
              + name
              + " on java.library.path. These were tried:"
              + failures,
          absent);
    }
  }

  /** Writes text over the blank that the linker was given in its place. */
  private static void fill(byte[] plugin, String blank, byte[] text) throws IOException {
    int at = new String(plugin, StandardCharsets.ISO_8859_1).indexOf(blank);
    if (at < 0) {
      throw new IOException("the library in the jar is damaged");
    }
    System.arraycopy(text, 0, plugin, at, text.length);
    plugin[at + text.length] = 0;
  }

  /**
   * A plugin is never unloaded, since a database may outlive the class loader that made its filter.
   * So later class loaders use the same one, which they know by its SONAME.
   */
  private static long entryOf(byte[] plugin) throws IOException {
    CRC32 sum = new CRC32();
    sum.update(plugin, 0, plugin.length);
    String soname = String.format("libelh-%08x.so", sum.getValue());
    fill(plugin, BLANK_SONAME, soname.getBytes(StandardCharsets.US_ASCII));
    long[] entry = {open(soname, true)};
    String failures = entry[0] != 0 ? null : unpack(plugin, path -> entry[0] = open(path, false));
    if (failures == null) {
      return entry[0];
    }
    // It stays open, or the next one would have the same path.
    int descriptor = newMemoryFile();
    if (descriptor < 0) {
      throw new IOException("no folder would do, and there is no memfd_create:" + failures);
    }
    Path file = Paths.get("/proc/self/fd/" + descriptor);
    Files.write(file, plugin);
    return open(file.toString(), false);
  }

  private static native void prelink(byte[] plugin, long cache);

  private static native void parse(String policy);

  private static native int newMemoryFile();

  private static native long open(String path, boolean onlyIfLoaded);

  private static native void bind(long entry, Class<?> natives);
}
