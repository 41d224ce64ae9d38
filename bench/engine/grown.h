/* A grown database: a small copy of a large one, shaped by RocksDB's own
 * compactions. Keys get 60-byte values and no compression, and are written in
 * 239 flushes, with compactions left to settle after each. The base level is a
 * 60th of the data and a file a 50th, which gives two to five sorted runs.
 *
 * What a filter wastes depends on how full level 0 is. So it is counted after
 * each of the last 180 flushes, and averaged. */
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
  GROW_OVERWRITING  /* as many writes follow, which alone are counted */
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

typedef struct growth_sizes {
  size_t flushes;
  size_t value_bytes;
  uint64_t base_bytes; /* of the base level */
  uint64_t file_bytes;
} growth_sizes;

/* From what one flush of these keys takes. */
growth_sizes measure_sizes(const growth *how, const key_set *keys);

/* The caller frees it. */
char *sizes_as_options(growth_sizes sizes);

typedef struct grown {
  /* At the end. */
  key_set live; /* borrows from the keys that were written */
  size_t runs;
  uint64_t filter_bytes;
  /* Over the counted flushes. */
  double bits; /* of filters, for each entry */
  double peak_bits;
  double wasted_missing; /* reads in 1,000 Gets */
  double wasted_stored;
  double bound;  /* for missing keys: perfect filters, with their bits shared
                    perfectly */
  double cpu_ns; /* of all threads, for each key that was written */
} grown;

/* `setting` is a filter policy, which may be followed by a space and column
 * family options. */
void apply_policy(rocksdb_options_t *options, const char *setting);

/* `more` are further options. */
rocksdb_options_t *grown_options(const growth *how, const char *setting,
                                 const char *more);

/* Writes a database and closes it. The stored keys must be in random order. On
 * the way it makes about `gets` Gets of missing keys, and a quarter as many of
 * stored ones. */
grown grow(const growth *how, const key_split *keys, const char *setting,
           const char *path, size_t gets);
void grown_free(grown *result);

/* False positives in 1,000 Gets, over all files. Statistics must be on. */
double wasted_reads(const database *d, const key_set *asked, bool stored);

#ifdef __cplusplus
}
#endif
#endif
