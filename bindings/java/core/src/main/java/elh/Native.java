package elh;

/** The calls of native/jni.cc. {@link Elh#load} must have returned before any other is made. */
final class Native {
  private Native() {}

  static native void register();

  static native long newFilter(String policy);

  static native void deleteFilter(long handle);

  static native long newMemTableFactory();

  static native boolean usesFilter(long columnFamilyOptions);

  static native void replaceBloom(Class<?> bloomFilter, String policy);

  static native long[] counters();
}
