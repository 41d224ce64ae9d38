/* The RocksDB of the process that the library was preloaded into. */
#ifndef ELH_PRELOAD_HOST_H
#define ELH_PRELOAD_HOST_H

#include <stdbool.h>

#define BLOOM_SYMBOL "_ZN7rocksdb20NewBloomFilterPolicyEdb"

typedef void any_function(void);

/* The function that `caller` would have reached without this library, or NULL.
 * It may be in a library that was loaded privately, as Python and Java do. */
any_function *real_function(const char *symbol, const void *caller);

/* Whether every library can see a RocksDB. */
bool has_global_rocksdb(void);

/* Makes the privately loaded RocksDB that has `function` visible to the plugin.
 * False if it isn't the version that the plugin is for. */
bool share_rocksdb(any_function *function);

bool in_same_library(any_function *a, any_function *b);

/* Whether the program has a RocksDB linked into it, which no library can reach.
 */
bool has_own_rocksdb(void);

/* Loads the plugin from beside this library. NULL on failure: see dlerror(). */
void *load_plugin(void);

/* dlsym(), for a function. */
any_function *function_in(void *library, const char *symbol);

#endif
