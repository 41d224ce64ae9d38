/* What a column family's filters cost and waste now, and would under elh. */
#ifndef ELH_TOOLS_FORECAST_H
#define ELH_TOOLS_FORECAST_H

#include "tools/cli/memtable_advice.h"
#include "tools/cli/projection.h"
#include "tools/keys/key_set.h"

typedef enum gain {
  GAIN_FEWER_READS,
  GAIN_FIRST_FILTER,
  GAIN_MORE_FILTERS, /* some files have none, so it takes more memory */
  GAIN_UNKNOWN,
  GAIN_NONE_NO_FILES,
  GAIN_NONE_NO_READS,
  GAIN_NONE_TINY,
  GAIN_NONE_FOR_HITS,
  GAIN_NONE_ALREADY,
  GAIN_NONE_UNDER_WAY, /* it has switched, and older files remain */
  GAIN_NONE_AS_GOOD
} gain;

typedef struct forecast {
  const char *family;
  size_t files;
  size_t runs;
  uint64_t entries;
  char kinds[64]; /* of the present filters, as "bloom+ribbon" */
  bool prefixes_only;
  bool spans_assumed;  /* each sorted run is taken to span all keys */
  bool no_stored_keys; /* in the files' ranges, which is then the reason */
  bool own_misses;
  double
      unfiltered; /* the share of the keys with no filter, but would get one */

  /* What puts the forecast outside its usual accuracy. */
  bool settings_assumed;
  bool keys_guessed;
  bool small_partitions;
  bool small_files;
  bool no_manifest;
  bool ingested;
  bool tiered;
  bool cached;

  bool switched; /* to the default layout */
  bool unserved; /* no route fits its RocksDB */

  /* Of the block cache, if whole filters go there; 0 if it is unknown. */
  uint64_t shard_bytes;
  /* The largest of those that isn't pinned, now and as advised; or 0. */
  uint64_t cached_bytes;
  uint64_t advised_bytes;

  outcome now;
  outcome equal_memory;   /* at 10 bits if there are no filters now */
  outcome equal_accuracy; /* its budget is NAN if there is none */
  outcome all_filtered;   /* without optimize_filters_for_hits */
  gain gain;

  bool learning_helps;
  bool near_misses;
  const char *learning; /* a sentence */

  memtable_advice memtable;
} forecast;

/* Both sets of keys are samples, sorted by their bytes. Without `misses`,
 * missing keys fall as the stored ones do. Leaves `unserved`, `memtable` and
 * the fields about learning to the caller. */
forecast make_forecast(const family_files *f, key_order order,
                       const key_set *stored, const key_set *misses);

/* How elh gets into a RocksDB of some version. */
typedef struct route {
  char version[40]; /* empty if unknown */
  bool exists;
  bool takes_strings; /* and can be preloaded, and has the memtable */
  char advice[600];   /* in lines that fit after "  1. " */
} route;

/* Zeros are an unknown version. */
route route_for(const unsigned version[3]);

void write_route(json *j, const route *r);

void print_forecast(const forecast *f);

/* `options_file` may be NULL. */
void print_next_steps(const char *database, const char *options_file,
                      const route *way, const forecast *all, size_t count);
void write_forecast(json *j, const forecast *f);

#endif
