package elh;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.rocksdb.BloomFilter;
import org.rocksdb.RocksDB;

/**
 * Loads the plugin that was built for this RocksJava, bound to the library that the JVM has.
 *
 * <p>That library has a random path and no SONAME, and its symbols are not global. So the plugin is
 * built with room for the name of one dependency, and the path is written there as it is unpacked.
 * The dynamic linker knows the path, and reuses that copy even if its file is gone. No symbol
 * becomes global, so other copies of RocksDB in the process are not disturbed.
 */
final class Loader {
  private static final String ROOM = "@".repeat(4096);

  private static boolean loaded;
  private static boolean ready;

  private Loader() {}

  static synchronized void load() {
    if (ready) {
      return;
    }
    if (!loaded) {
      RocksDB.loadLibrary();
      loadPlugin(RocksDB.rocksdbVersion().toString());
      loaded = true;
    }
    Native.register();
    ready = true;
  }

  private static void loadPlugin(String version) {
    String system = System.getProperty("os.name");
    String processor = System.getProperty("os.arch").replace("amd64", "x86_64");
    String folder = "native/linux-" + processor + "/";
    try {
      byte[] served = system.equals("Linux") ? resource(folder + "served.txt") : null;
      if (served == null) {
        throw new UnsupportedOperationException(
            "elh: this jar has no library for " + system + " on " + processor);
      }
      byte[] plugin = resource(folder + "libelh_jni-" + version + ".so");
      if (plugin == null) {
        throw new UnsupportedOperationException(
            "elh: this is RocksJava "
                + version
                + ", but this jar was built for "
                + new String(served, StandardCharsets.US_ASCII).strip());
      }
      loadBytes(resource(folder + "libelh_locator.so"));
      bind(plugin, rocksDbPath());
      loadBytes(plugin);
    } catch (IOException | UnsatisfiedLinkError cause) {
      throw new UnsupportedOperationException(
          "elh: can't load the library for RocksJava " + version + ": " + cause, cause);
    }
  }

  private static byte[] resource(String name) throws IOException {
    try (InputStream stream = Loader.class.getResourceAsStream(name)) {
      return stream == null ? null : stream.readAllBytes();
    }
  }

  private static byte[] rocksDbPath() throws IOException {
    try (BloomFilter filter = new BloomFilter()) {
      byte[] path = libraryOf(filter.getNativeHandle());
      if (path == null || path.length >= ROOM.length()) {
        throw new IOException("RocksDB's library was not found in the process");
      }
      return path;
    }
  }

  private static void bind(byte[] plugin, byte[] path) throws IOException {
    int room = new String(plugin, StandardCharsets.ISO_8859_1).indexOf(ROOM);
    if (room < 0) {
      throw new IOException("the library in the jar is damaged");
    }
    System.arraycopy(path, 0, plugin, room, path.length);
    plugin[room + path.length] = 0;
  }

  // Where RocksJava unpacks its own library, which must allow execution.
  private static void loadBytes(byte[] library) throws IOException {
    String folder = System.getenv("ROCKSDB_SHAREDLIB_DIR");
    if (folder == null || folder.isEmpty()) {
      folder = System.getProperty("java.io.tmpdir");
    }
    Path file = Files.createTempFile(Path.of(folder), "libelh", ".so");
    try {
      Files.write(file, library);
      System.load(file.toAbsolutePath().toString());
    } finally {
      Files.delete(file);
    }
  }

  private static native byte[] libraryOf(long filterHandle);
}
