/* Finds the RocksDB library that the JVM has loaded. It knows nothing of any
 * one version, and so can be loaded before the plugin. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr() */
#include <dlfcn.h>
#include <jni.h>
#include <stdint.h>
#include <string.h>

JNIEXPORT jbyteArray JNICALL Java_elh_Loader_libraryOf(JNIEnv *, jclass, jlong);

/* A Filter's handle points to a shared_ptr, which starts with a pointer to the
 * policy, which starts with a pointer to its vtable, in RocksDB's library. */
JNIEXPORT jbyteArray JNICALL Java_elh_Loader_libraryOf(JNIEnv *env, jclass type,
                                                       jlong filter) {
  (void)type;
  /* NOLINTNEXTLINE(performance-no-int-to-ptr): a handle is an address */
  void **const *policy = (void **const *)(intptr_t)filter;
  Dl_info library;
  if (!dladdr(**policy, &library) || !library.dli_fname) return NULL;
  jsize size = (jsize)strlen(library.dli_fname);
  jbyteArray path = (*env)->NewByteArray(env, size);
  if (path) {
    (*env)->SetByteArrayRegion(env, path, 0, size,
                               (const jbyte *)library.dli_fname);
  }
  return path;
}
