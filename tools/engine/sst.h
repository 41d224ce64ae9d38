/* Finds the filter blocks of a block-based SST file, of format version 2 to 7.
 * It only reads, needs no RocksDB, and trusts nothing in the file. */
#ifndef ELH_TOOLS_SST_H
#define ELH_TOOLS_SST_H

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sst_facts {
  char family[128];
  char policy[128]; /* the name that the filter is filed under; "" if none */
  bool partitioned;
  uint64_t entries;
  uint64_t filter_entries;
} sst_facts;

typedef void sst_visitor(void *context, elh_key block);

/* Visits the filter, or each of its partitions. */
elh_status sst_read_filters(const char *path, sst_facts *facts,
                            sst_visitor *visit, void *context,
                            elh_error *error);

/* "elh", "bloom", "ribbon", "legacy-bloom" or "pass-all", for a block of the
 * built-in family. */
const char *sst_filter_kind(elh_key block);

/* The paths of a folder's SST files, in order and ended by NULL. */
char **sst_list(const char *folder);
void sst_list_free(char **paths);

#ifdef __cplusplus
}
#endif
#endif
