/* The native methods of Libraries.java: it binds the plugin to the RocksDB
 * library that the JVM has, and loads it. It knows nothing of any one version.
 */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for syscall() */
#include <dlfcn.h>
#include <jni.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "elh/filter.h"
#include "plugin/loading/prelink.h"

/* Older headers lack it. */
#ifndef SYS_memfd_create
#ifdef __x86_64__
#define SYS_memfd_create 319
#else
#define SYS_memfd_create 279
#endif
#endif

JNIEXPORT void JNICALL Java_elh_Libraries_prelink(JNIEnv *, jclass, jbyteArray,
                                                  jlong);
JNIEXPORT jint JNICALL Java_elh_Libraries_newMemoryFile(JNIEnv *, jclass);
JNIEXPORT jlong JNICALL Java_elh_Libraries_open(JNIEnv *, jclass, jstring,
                                                jboolean);
JNIEXPORT void JNICALL Java_elh_Libraries_bind(JNIEnv *, jclass, jlong, jclass);
JNIEXPORT void JNICALL Java_elh_Libraries_parse(JNIEnv *, jclass, jstring);

static const char ENTRY[] = "elh_jni_bind";
static const char MEMORY_ERROR[] = "java/lang/OutOfMemoryError";
static const char LINK_ERROR[] = "java/lang/UnsatisfiedLinkError";

/* The text may quote the user's, cut inside a character. */
static void throw_new(JNIEnv *env, const char *name, const char *start,
                      const char *rest) {
  char text[600];
  snprintf(text, sizeof text, "%s%s", start, rest ? rest : "");
  for (char *c = text; *c; c++)
    if (*c & 0x80) *c = '?';
  jclass error = (*env)->FindClass(env, name);
  if (error) (*env)->ThrowNew(env, error, text);
}

/* A Cache's handle points to a shared_ptr, which starts with a pointer to the
 * cache, which starts with a pointer to its vtable, in RocksDB's library. */
JNIEXPORT void JNICALL Java_elh_Libraries_prelink(JNIEnv *env, jclass type,
                                                  jbyteArray plugin,
                                                  jlong cache) {
  (void)type;
  /* NOLINTNEXTLINE(performance-no-int-to-ptr): a handle is an address */
  void **const *object = (void **const *)(intptr_t)cache;
  elh_object host;
  jsize size = (*env)->GetArrayLength(env, plugin);
  jbyte *image = malloc((size_t)size);
  if (!image) {
    throw_new(env, MEMORY_ERROR, "elh", NULL);
  } else if (!elh_find_object(elh_object_holds, **object, &host)) {
    throw_new(env, LINK_ERROR, "RocksDB's library was not found in the process",
              NULL);
  } else {
    (*env)->GetByteArrayRegion(env, plugin, 0, size, image);
    const char *lacking = elh_prelink(image, (size_t)size, &host);
    (*env)->SetByteArrayRegion(env, plugin, 0, size, image);
    if (lacking) throw_new(env, LINK_ERROR, "it needs ", lacking);
  }
  free(image);
}

/* A descriptor, or -1. */
JNIEXPORT jint JNICALL Java_elh_Libraries_newMemoryFile(JNIEnv *env,
                                                        jclass type) {
  enum { CLOSE_ON_EXEC = 1 };
  (void)env, (void)type;
  return (jint)syscall(SYS_memfd_create, "libelh", CLOSE_ON_EXEC);
}

/* Gives the address of the plugin's entry, or 0 if it isn't loaded. One that is
 * has its SONAME for a path, which musl's dlopen() wouldn't find. */
JNIEXPORT jlong JNICALL Java_elh_Libraries_open(JNIEnv *env, jclass type,
                                                jstring path,
                                                jboolean only_if_loaded) {
  (void)type;
  const char *text = (*env)->GetStringUTFChars(env, path, NULL);
  if (!text) return 0;
  elh_object loaded;
  void *entry = NULL;
  if (!only_if_loaded) {
    void *plugin = dlopen(text, RTLD_NOW | RTLD_LOCAL);
    entry = plugin ? dlsym(plugin, ENTRY) : NULL;
    if (!entry) throw_new(env, LINK_ERROR, "", dlerror());
  } else if (elh_find_object(elh_object_is_named, text, &loaded)) {
    entry = elh_object_address(&loaded, ENTRY);
  }
  (*env)->ReleaseStringUTFChars(env, path, text);
  return (jlong)(intptr_t)entry;
}

JNIEXPORT void JNICALL Java_elh_Libraries_parse(JNIEnv *env, jclass type,
                                                jstring policy) {
  (void)type;
  const char *text = (*env)->GetStringUTFChars(env, policy, NULL);
  if (!text) return;
  elh_filter_options options;
  elh_error error;
  elh_status status = elh_filter_options_parse(text, &options, &error);
  if (status != ELH_OK) {
    throw_new(env,
              status == ELH_NO_MEMORY ? MEMORY_ERROR
                                      : "java/lang/IllegalArgumentException",
              error.message, NULL);
  }
  (*env)->ReleaseStringUTFChars(env, policy, text);
}

JNIEXPORT void JNICALL Java_elh_Libraries_bind(JNIEnv *env, jclass type,
                                               jlong entry, jclass natives) {
  (void)type;
  /* NOLINTNEXTLINE(performance-no-int-to-ptr): it is an address */
  ((void (*)(JNIEnv *, jclass))(intptr_t)entry)(env, natives);
}
