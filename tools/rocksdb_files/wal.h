/* The writes that are only in a database's write-ahead logs so far. */
#ifndef ELH_TOOLS_WAL_H
#define ELH_TOOLS_WAL_H

#include "tools/rocksdb_files/manifest.h"
#include "tools/rocksdb_files/sst_keys.h"

typedef struct write_visitors {
  key_visitor *key;     /* may be NULL */
  range_visitor *range; /* likewise */
  void *context;
} write_visitors;

/* Visits one column family's committed writes. After a failure, it has visited
 * those that came before. */
elh_status read_unflushed(const char *folder, const family *f,
                          write_visitors visitors, elh_error *error);

#endif
