/* A grown database: a small copy of a large one, shaped by RocksDB's own
 * compactions. Keys get 60-byte values and no compression, and are written in
 * 200 flushes, with compactions left to settle after each. The base level is a
 * 60th of the data and a file a 50th, which gives about five sorted runs. */
#ifndef ELH_BENCH_GROWN_H
#define ELH_BENCH_GROWN_H

#include "bench/engine/database.h"
#include "tools/keys/key_set.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum growth_order {
  GROW_RANDOM,
  GROW_SEQUENTIAL,
  GROW_RANDOM_THEN_SEQUENTIAL,
  GROW_COME_AND_GO, /* each write after the first third deletes the oldest key
                     */
  GROW_THEN_SHRINK, /* three keys in four are then deleted */
  GROW_OVERWRITING  /* a third of the keys, each written about three times */
} growth_order;

typedef struct growth {
  const char *name;
  const char *options;
  const char *table_options;
  growth_order order;
  size_t reopen_every; /* flushes; 0 for never */
} growth;

/* The first is the usual one. A NULL name ends the list. */
extern const growth growths[];

/* NULL if there is none of that name. */
const growth *growth_named(const char *name);

typedef struct grown {
  key_set live; /* borrows from the keys that were written */
  size_t runs;
  char levels[96];  /* files in each level that has any, as "L0:2 L5:6 L6:44" */
  double bits;      /* filter bits for each entry */
  double peak_bits; /* the most after any flush of the second half */
  double cpu_ns;    /* of all threads, for each key */
  uint64_t filter_bytes;
} grown;

/* `policy` is a filter policy, which may be followed by a space and column
 * family options. `more` are further options. */
rocksdb_options_t *grown_options(const growth *how, const char *policy,
                                 const char *more);

/* Writes a database and closes it. `keys` must be in random order. */
grown grow(const growth *how, const key_set *keys, const char *policy,
           const char *path);
void grown_free(grown *result);

/* False positives in 1,000 Gets, over all files. Statistics must be on. */
double wasted_reads(const database *d, const key_set *asked, bool stored);

#ifdef __cplusplus
}
#endif
#endif
