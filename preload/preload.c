/* libelh_preload.so: a program that asks RocksDB for a Bloom or Ribbon filter
 * gets elh. docs/run.md has its variables.
 *
 * It is loaded into every child process too, so it is plain C and does nothing
 * until it finds a RocksDB. It then loads the plugin. Each function here calls
 * the real one, and hands the result to the plugin if that is active. Unlike
 * the rest of elh it prints, since the program has no way to ask it anything.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "elh/rocksdb.h"
#include "preload/host.h"

#define CALLER __builtin_return_address(0)
#define RIBBON_SYMBOL "_ZN7rocksdb21NewRibbonFilterPolicyEdi"
#define SKIP_LIST_SYMBOL                                                    \
  "_ZN7rocksdb15SkipListFactory17CreateMemTableRepERKNS_11MemTableRep13Key" \
  "ComparatorEPNS_9AllocatorEPKNS_14SliceTransformEPNS_6LoggerE"

typedef const void *bloom_fn(double bits, bool ignored);
typedef const void *ribbon_fn(double bits, int bloom_before_level);
typedef void *skip_list_fn(void *factory, const void *compare, void *allocator,
                           const void *prefixes, void *logger);

/* Written once, before `host` is. */
static __typeof__(elh_rocksdb_stand_in) *stand_in;
static __typeof__(elh_rocksdb_stand_in_memtable) *stand_in_memtable;
static pid_t process;

static any_function
    *_Atomic host; /* a function of the RocksDB that is served */
static atomic_flag tried = ATOMIC_FLAG_INIT;
static atomic_bool filter_replaced;
static atomic_bool memtable_replaced;

/* One write, so that no other thread's output comes between. */
__attribute__((format(printf, 1, 2))) static void tell(const char *format,
                                                       ...) {
  char text[600];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  dprintf(STDERR_FILENO, "elh: %s\n",
          text + (strncmp(text, "elh: ", 5) ? 0 : 5));
}

static bool is_on(const char *variable) {
  const char *value = getenv(variable);
  if (!value || !*value || !strcmp(value, "0") || !strcmp(value, "false"))
    return false;
  if (!strcmp(value, "1") || !strcmp(value, "true")) return true;
  tell("%s must be 0 or 1, not \"%s\", and is taken as 0", variable, value);
  return false;
}

static void note_replacement(const char *stock, double bits) {
  if (!atomic_exchange(&filter_replaced, true) && !is_on("ELH_QUIET"))
    tell("%s is replaced by elh, at %g bits a key", stock, bits);
}

static void keep_stock(const char *why) {
  tell("%s. The program keeps its stock filter", why);
}

static void activate(any_function *real) {
  if (!has_global_rocksdb() && !share_rocksdb(real)) {
    keep_stock(
        "the RocksDB that was loaded isn't a build of " ELH_ROCKSDB_VERSION
        " that the plugin fits; for Java, use elh's jar");
    return;
  }
  void *plugin = load_plugin();
  any_function *replace =
      plugin ? function_in(plugin, "elh_rocksdb_replace_stock") : NULL;
  if (!replace) {
    keep_stock(dlerror());
    return;
  }
  const char *policy = getenv("ELH_FILTER");
  elh_error error;
  if (((__typeof__(elh_rocksdb_replace_stock) *)replace)(
          policy && *policy ? policy : "elh", note_replacement, &error) !=
      ELH_OK) {
    keep_stock(error.message);
    return;
  }
  stand_in = (__typeof__(stand_in))function_in(plugin, "elh_rocksdb_stand_in");
  if (is_on("ELH_MEMTABLE")) {
    stand_in_memtable = (__typeof__(stand_in_memtable))function_in(
        plugin, "elh_rocksdb_stand_in_memtable");
  }
  process = getpid();
  host = real;
}

/* Whether the plugin serves the RocksDB that has this function. Only the first
 * RocksDB to be seen is tried. */
static bool serves(any_function *real) {
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  if (!real) return false;
  if (!host) {
    pthread_mutex_lock(&mutex);
    if (!atomic_flag_test_and_set(&tried)) activate(real);
    pthread_mutex_unlock(&mutex);
  }
  return host && in_same_library(host, real);
}

__attribute__((constructor)) static void start(void) {
  if (has_global_rocksdb()) {
    serves(real_function(BLOOM_SYMBOL, NULL));
  } else if (has_own_rocksdb()) {
    keep_stock("RocksDB is linked into this program, where elh can't reach it");
  }
}

__attribute__((destructor)) static void end(void) {
  if (!host || process != getpid()) return;
  if (!filter_replaced) {
    tell(
        "no filter was replaced: the program asked for no Bloom or Ribbon "
        "filter, or not in a way that can be reached");
  }
  if (stand_in_memtable && !memtable_replaced) {
    tell(
        "no memtable was replaced: the program used no skip list, or this "
        "RocksDB binds its own functions");
  }
}

/* ---- The C++ functions ---- */

ELH_API bloom_fn new_bloom __asm__(BLOOM_SYMBOL);
ELH_API ribbon_fn new_ribbon __asm__(RIBBON_SYMBOL);
ELH_API skip_list_fn new_skip_list __asm__(SKIP_LIST_SYMBOL);

const void *new_bloom(double bits, bool ignored) {
  any_function *real = real_function(BLOOM_SYMBOL, CALLER);
  const void *stock = real ? ((bloom_fn *)real)(bits, ignored) : NULL;
  return serves(real) ? stand_in(stock) : stock;
}

const void *new_ribbon(double bits, int bloom_before_level) {
  any_function *real = real_function(RIBBON_SYMBOL, CALLER);
  const void *stock =
      real ? ((ribbon_fn *)real)(bits, bloom_before_level) : NULL;
  return serves(real) ? stand_in(stock) : stock;
}

/* RocksDB keeps range deletions in a skip list of its own, whose factory is a
 * temporary of the caller's. A column family's is on the heap. */
void *new_skip_list(void *factory, const void *compare, void *allocator,
                    const void *prefixes, void *logger) {
  enum { LARGEST_FRAME = 1 << 16 };
  any_function *real = real_function(SKIP_LIST_SYMBOL, CALLER);
  bool temporary = (uintptr_t)factory - (uintptr_t)__builtin_frame_address(0) <
                   LARGEST_FRAME;
  void *memtable = !temporary && serves(real) && stand_in_memtable
                       ? stand_in_memtable(compare, allocator)
                       : NULL;
  if (memtable && !atomic_exchange(&memtable_replaced, true) &&
      !is_on("ELH_QUIET"))
    tell("the skip list is replaced by elh's memtable");
  if (memtable || !real) return memtable;
  return ((skip_list_fn *)real)(factory, compare, allocator, prefixes, logger);
}

/* ---- The C API ----
 * Its policies are RocksDB's own class, so a stand-in needs no wrapper, which
 * would hide its name from the OPTIONS file. */

static const void *c_policy(const char *name, double bits, int level,
                            const void *caller) {
  bool ribbon = strstr(name, "ribbon") != NULL;
  any_function *real =
      real_function(ribbon ? RIBBON_SYMBOL : BLOOM_SYMBOL, caller);
  if (serves(real)) {
    return stand_in(ribbon ? ((ribbon_fn *)real)(bits, level)
                           : ((bloom_fn *)real)(bits, false));
  }
  real = real_function(name, caller);
  return real ? ((ribbon_fn *)real)(bits, level) : NULL;
}

ELH_API ribbon_fn rocksdb_filterpolicy_create_bloom,
    rocksdb_filterpolicy_create_bloom_full, rocksdb_filterpolicy_create_ribbon,
    rocksdb_filterpolicy_create_ribbon_hybrid;
ELH_API void *rocksdb_options_create(void);

/* The first three take only the bits. But in old RocksDBs those were an int,
 * so both registers are passed on to a RocksDB that isn't served. */

const void *rocksdb_filterpolicy_create_bloom(double bits, int old_bits) {
  return c_policy(__func__, bits, old_bits, CALLER);
}

const void *rocksdb_filterpolicy_create_bloom_full(double bits, int old_bits) {
  return c_policy(__func__, bits, old_bits, CALLER);
}

const void *rocksdb_filterpolicy_create_ribbon(double bits, int unused) {
  (void)unused;
  return c_policy(__func__, bits, -1, CALLER);
}

const void *rocksdb_filterpolicy_create_ribbon_hybrid(double bits,
                                                      int bloom_before_level) {
  return c_policy(__func__, bits, bloom_before_level, CALLER);
}

/* A RocksDB that is loaded late must be found before it reads an option string.
 */
void *rocksdb_options_create(void) {
  any_function *real = real_function(__func__, CALLER);
  serves(real);
  return real ? ((void *(*)(void))real)() : NULL;
}
