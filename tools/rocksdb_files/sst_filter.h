/* What an SST's filter is, and how often it should pass a missing key. */
#ifndef ELH_TOOLS_SST_FILTER_H
#define ELH_TOOLS_SST_FILTER_H

#include "elh/filter.h"
#include "tools/rocksdb_files/sst.h"

typedef struct sst_filter {
  /* "elh", "bloom", "ribbon", "legacy-bloom", "pass-all" or "none"; "other" for
   * another policy's, and "unreadable" for an elh block that isn't understood.
   */
  const char *kind;
  size_t blocks;
  size_t learned_blocks;
  size_t bytes;
  size_t keys;           /* as elh's blocks count them; 0 for other kinds */
  double fpr;            /* NAN for "other" */
  elh_filter_info shown; /* elh's largest block, learned if any is */
} sst_filter;

/* Reads the whole filter. */
elh_status sst_read_filter(const sst *t, sst_filter *filter, elh_error *error);

static inline bool is_elh(const sst_filter *filter) {
  return strcmp(filter->kind, "elh") == 0;
}

/* Whether a RocksDB without the plugin would let every key pass. */
static inline bool needs_plugin(const sst_filter *filter) {
  return is_elh(filter) || strcmp(filter->kind, "unreadable") == 0;
}

#endif
