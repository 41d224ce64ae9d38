/* How many keys a file's filter has, or would have. */
#ifndef ELH_TOOLS_FILTER_KEYS_H
#define ELH_TOOLS_FILTER_KEYS_H

#include "tools/rocksdb_files/snapshot.h"

/* Fills `keys`, by file. A filter has each key once, whatever its versions, and
 * each prefix. A file with no filter doesn't count those, so they are counted
 * in a sample of it. Returns false if some had to be guessed. */
bool count_filter_keys(const family_files *f, double *keys);

#endif
