package elh;

import org.rocksdb.BloomFilter;
import org.rocksdb.RocksDB;

/** Gives {@link Native} its methods, from the plugin that was built for this RocksJava. */
final class Loader {
  private static boolean loaded;
  private static boolean ready;

  private Loader() {}

  static synchronized void load() {
    if (ready) {
      return;
    }
    if (!loaded) {
      RocksDB.loadLibrary();
      String fork = RocksDB.class.getName().contains("forst") ? "forst-" : "";
      try (BloomFilter filter = new BloomFilter()) {
        Libraries.load(fork + RocksDB.rocksdbVersion(), filter.getNativeHandle(), Native.class);
      }
      loaded = true;
    }
    Native.register();
    ready = true;
  }
}
