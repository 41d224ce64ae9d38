/* What a column family's files would take and waste under elh: the plugin's own
 * allotment and sizing, applied to the sorted runs as they stand. */
#ifndef ELH_TOOLS_PROJECTION_H
#define ELH_TOOLS_PROJECTION_H

#include "tools/rocksdb_files/snapshot.h"

typedef struct outcome {
  double budget; /* the N of elh:N; for the present filters, their mean */
  double bytes;
  double wasted; /* reads in 1,000 Gets of missing keys; NAN if unknown */
} outcome;

typedef struct file_model {
  const table *table;
  size_t level;
  double keys;     /* in its filter, or that would be */
  double asked;    /* the share of the missing keys that fall in its range */
  double span;     /* the same, of the stored keys */
  bool unfiltered; /* and would stay so */
} file_model;

typedef struct model {
  file_model *files; /* by level */
  size_t count;
  family_settings settings;
  bool unordered; /* the keys don't sort as bytes, either way round */
} model;

outcome under_elh(const model *m, double budget);

/* Whether partitions are so small that their padding is hard to foresee. */
bool has_small_partitions(const model *m, double budget);

/* Fills `keys`, by file. A filter has each key once, whatever its versions, and
 * each prefix. A file with no filter doesn't count those, so they are counted
 * in a sample of it. Returns false if some had to be guessed. */
bool count_filter_keys(const family_files *f, double *keys);

#endif
