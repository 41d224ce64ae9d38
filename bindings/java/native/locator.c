/* The native methods of Libraries.java: it finds the RocksDB library that the
 * JVM has, and loads the plugin. It knows nothing of any one version. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr() */
#include <dlfcn.h>
#include <jni.h>
#include <stdint.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Older headers lack it. */
#ifndef SYS_memfd_create
#ifdef __x86_64__
#define SYS_memfd_create 319
#else
#define SYS_memfd_create 279
#endif
#endif

JNIEXPORT jbyteArray JNICALL Java_elh_Libraries_libraryOf(JNIEnv *, jclass,
                                                          jlong);
JNIEXPORT jint JNICALL Java_elh_Libraries_newMemoryFile(JNIEnv *, jclass);
JNIEXPORT jlong JNICALL Java_elh_Libraries_open(JNIEnv *, jclass, jstring,
                                                jboolean);
JNIEXPORT void JNICALL Java_elh_Libraries_bind(JNIEnv *, jclass, jlong, jclass);

/* A Filter's handle points to a shared_ptr, which starts with a pointer to the
 * policy, which starts with a pointer to its vtable, in RocksDB's library. */
JNIEXPORT jbyteArray JNICALL Java_elh_Libraries_libraryOf(JNIEnv *env,
                                                          jclass type,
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

/* A descriptor, or -1. */
JNIEXPORT jint JNICALL Java_elh_Libraries_newMemoryFile(JNIEnv *env,
                                                        jclass type) {
  enum { CLOSE_ON_EXEC = 1 };
  (void)env, (void)type;
  return (jint)syscall(SYS_memfd_create, "libelh", CLOSE_ON_EXEC);
}

/* Gives the address of the plugin's elh_jni_bind(), or 0 if it isn't loaded. */
JNIEXPORT jlong JNICALL Java_elh_Libraries_open(JNIEnv *env, jclass type,
                                                jstring path,
                                                jboolean only_if_loaded) {
  (void)type;
  const char *text = (*env)->GetStringUTFChars(env, path, NULL);
  if (!text) return 0;
  /* Now: a symbol that the jar lacks fails the load, and not some later call.
   */
  void *plugin =
      dlopen(text, RTLD_NOW | RTLD_LOCAL | (only_if_loaded ? RTLD_NOLOAD : 0));
  void *entry = plugin ? dlsym(plugin, "elh_jni_bind") : NULL;
  const char *why = entry || only_if_loaded ? NULL : dlerror();
  (*env)->ReleaseStringUTFChars(env, path, text);
  jclass error =
      why ? (*env)->FindClass(env, "java/lang/UnsatisfiedLinkError") : NULL;
  if (error) (*env)->ThrowNew(env, error, why);
  return (jlong)(intptr_t)entry;
}

JNIEXPORT void JNICALL Java_elh_Libraries_bind(JNIEnv *env, jclass type,
                                               jlong entry, jclass natives) {
  (void)type;
  /* NOLINTNEXTLINE(performance-no-int-to-ptr): it is an address */
  ((void (*)(JNIEnv *, jclass))(intptr_t)entry)(env, natives);
}
