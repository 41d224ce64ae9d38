package elh;

import java.util.function.Consumer;
import org.rocksdb.Options;

/** The calls of native/jni.cc. {@link Elh#load} must have returned before any other is made. */
final class Native {
  static volatile Consumer<Options> openListener;

  private Native() {}

  /** The native side calls this. RocksJava has no way to wrap a handle, so one is lent. */
  static void opening(long handle) {
    Consumer<Options> listener = openListener;
    if (listener == null) {
      return;
    }
    try (Options options = new Options()) {
      long own = swapHandle(options, handle);
      try {
        listener.accept(options);
      } finally {
        swapHandle(options, own);
      }
    }
  }

  private static native long swapHandle(Object object, long handle);

  /** Has {@code RocksDB.open(options, path)} call {@link #opening} first, or ends that. */
  static native void watchOpens(Class<?> rocksDb, boolean on);

  static native void restoreBloom();

  static native void register();

  static native long newFilter(String policy);

  static native void deleteFilter(long handle);

  static native long newMemTableFactory();

  static native boolean usesFilter(long columnFamilyOptions);

  static native void replaceBloom(Class<?> bloomFilter, String policy);

  static native long[] counters();
}
