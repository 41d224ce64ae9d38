/* The RocksDBs of the process that the library was preloaded into. Nothing here
 * waits for the loader's lock. */
#ifndef ELH_PRELOAD_HOST_H
#define ELH_PRELOAD_HOST_H

#include "plugin/loading/objects.h"

#define BLOOM_SYMBOL "_ZN7rocksdb20NewBloomFilterPolicyEdb"

typedef void any_function(void);

/* ISO C has no cast between the two kinds of pointer. */
typedef union address {
  void *object;
  any_function *function;
} address;

/* Notes that the libraries so far came with the program, and so are global. */
void note_program_started(void);
bool came_with_program(const elh_object *object);

elh_object own_library(void);

/* The function that `caller` would have reached without this library, or NULL.
 * `*host` becomes the library that has it. */
any_function *real_function(const char *symbol, const void *caller,
                            elh_object *host);

enum { VERSION_TEXT_BYTES = 24 };

/* As "7.8", for a library that exports RocksDB's functions. */
void read_version(const elh_object *host, char text[VERSION_TEXT_BYTES]);

/* Whether its own calls go past this library, as under RTLD_DEEPBIND or when it
 * was linked with -Bsymbolic. */
bool binds_itself(const elh_object *host);

/* Whether RocksDB's code is in it, whatever it exports. */
bool contains_rocksdb(const elh_object *object);

#endif
