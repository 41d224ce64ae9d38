// The methods of Native.java. Handles are addresses, of the types that
// RocksJava keeps behind its own.
#include <jni.h>
#include <rocksdb/options.h>

#include "elh/rocksdb.h"
#include "plugin/plugin.h"
#include "util/error.h"

namespace {

namespace rdb = elh::rdb;
using PolicyHandle = std::shared_ptr<const rdb::FilterPolicy>;

template <typename T>
T *FromHandle(jlong handle) {
  return reinterpret_cast<T *>(handle);  // NOLINT(performance-no-int-to-ptr)
}

// Runs `call`, and turns its failure into a Java exception.
template <typename Call>
void Checked(JNIEnv *env, Call call) {
  elh_error error;
  elh_status status = ELH_OK;
  try {
    status = call(&error);
  } catch (const std::bad_alloc &) {
    status = elh_out_of_memory(&error);
  }
  if (status == ELH_OK || env->ExceptionCheck()) return;
  // The message may quote the caller's text, cut inside a character.
  for (char *c = error.message; *c; c++) {
    if (*c & 0x80) *c = '?';
  }
  const char *name = "java/lang/IllegalArgumentException";
  if (status == ELH_NO_MEMORY) name = "java/lang/OutOfMemoryError";
  if (status == ELH_UNSUPPORTED)
    name = "java/lang/UnsupportedOperationException";
  if (jclass type = env->FindClass(name)) env->ThrowNew(type, error.message);
}

jboolean UsesFilter(JNIEnv *env, const rdb::ColumnFamilyOptions &options) {
  bool uses = false;
  Checked(env, [&](elh_error *) {
    uses = elh::UsesFilter(options);
    return ELH_OK;
  });
  return uses;
}

}  // namespace

extern "C" {

JNIEXPORT void JNICALL Java_elh_Native_register(JNIEnv *env, jclass) {
  Checked(env, elh_rocksdb_register);
}

JNIEXPORT jlong JNICALL Java_elh_Native_newFilter(JNIEnv *env, jclass,
                                                  jstring policy) {
  const char *text = env->GetStringUTFChars(policy, nullptr);
  if (!text) return 0;
  PolicyHandle *handle = nullptr;
  Checked(env, [&](elh_error *error) {
    PolicyHandle made;
    elh_status status = elh::MakeFilterPolicy(text, &made, error);
    if (status == ELH_OK) handle = new PolicyHandle(std::move(made));
    return status;
  });
  env->ReleaseStringUTFChars(policy, text);
  return reinterpret_cast<jlong>(handle);
}

JNIEXPORT void JNICALL Java_elh_Native_deleteFilter(JNIEnv *, jclass,
                                                    jlong handle) {
  delete FromHandle<PolicyHandle>(handle);
}

JNIEXPORT jlong JNICALL Java_elh_Native_newMemTableFactory(JNIEnv *env,
                                                           jclass) {
  rdb::MemTableRepFactory *factory = nullptr;
  Checked(env, [&](elh_error *) {
    factory = elh::NewMemTableFactory();
    return ELH_OK;
  });
  return reinterpret_cast<jlong>(factory);
}

JNIEXPORT jboolean JNICALL Java_elh_Native_optionsUseFilter(JNIEnv *env, jclass,
                                                            jlong handle) {
  return UsesFilter(env, *FromHandle<rdb::Options>(handle));
}

JNIEXPORT jboolean JNICALL
Java_elh_Native_familyOptionsUseFilter(JNIEnv *env, jclass, jlong handle) {
  return UsesFilter(env, *FromHandle<rdb::ColumnFamilyOptions>(handle));
}

JNIEXPORT jlongArray JNICALL Java_elh_Native_counters(JNIEnv *env, jclass) {
  elh_filter_counters c = elh_rocksdb_get_counters();
  const uint64_t values[] = {c.probes,           c.guard_rejections,
                             c.learned_blocks,   c.fallbacks,
                             c.near_miss_alarms, c.unreadable_blocks};
  constexpr jsize kCount = sizeof values / sizeof *values;
  jlongArray array = env->NewLongArray(kCount);
  if (array) {
    env->SetLongArrayRegion(array, 0, kCount,
                            reinterpret_cast<const jlong *>(values));
  }
  return array;
}

}  // extern "C"
