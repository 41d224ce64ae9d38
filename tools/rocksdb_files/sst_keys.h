/* The keys in an SST, without their timestamps. */
#ifndef ELH_TOOLS_SST_KEYS_H
#define ELH_TOOLS_SST_KEYS_H

#include "tools/keys/key_reader.h"
#include "tools/rocksdb_files/sst.h"

/* The deletion of the keys from `start` up to `end`. */
typedef void range_visitor(void *context, elh_key start, elh_key end,
                           uint64_t sequence);

/* A fraction of a file's data blocks, rounded up, so many times over. */
typedef struct sst_portion {
  double fraction;
  uint64_t times;
} sst_portion;

#define SST_WHOLE ((sst_portion){1, 1})

/* Visits the keys of evenly spaced data blocks, or of all if the file has no
 * more than `portion`. */
elh_status sst_read_keys(const sst *t, sst_portion portion, key_visitor *visit,
                         void *context, elh_error *error);

/* Visits the keys of its first and last data blocks. */
elh_status sst_read_outer_keys(const sst *t, key_visitor *visit, void *context,
                               elh_error *error);

elh_status sst_read_range_deletions(const sst *t, range_visitor *visit,
                                    void *context, elh_error *error);

#endif
