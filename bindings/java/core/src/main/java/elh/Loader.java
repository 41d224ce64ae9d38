package elh;

import org.rocksdb.LRUCache;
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
      try (LRUCache cache = new LRUCache(0, 0)) {
        Libraries.load(fork + RocksDB.rocksdbVersion(), cache.getNativeHandle(), Native.class);
      }
      loaded = true;
    }
    Native.register();
    ready = true;
  }
}
