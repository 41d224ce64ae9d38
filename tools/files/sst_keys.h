/* The keys in an SST, without their timestamps. */
#ifndef ELH_TOOLS_SST_KEYS_H
#define ELH_TOOLS_SST_KEYS_H

#include "tools/files/sst.h"
#include "tools/keys/key_reader.h"

/* The deletion of the keys from `start` up to `end`. */
typedef void range_visitor(void *context, elh_key start, elh_key end,
                           uint64_t sequence);

/* Visits the keys of `blocks` evenly spaced data blocks, or of all if the file
 * has no more. */
elh_status sst_read_keys(const sst *t, uint64_t blocks, key_visitor *visit,
                         void *context, elh_error *error);

elh_status sst_read_range_deletions(const sst *t, range_visitor *visit,
                                    void *context, elh_error *error);

#endif
