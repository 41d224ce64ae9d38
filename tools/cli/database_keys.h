/* A column family's keys, or a sample of them, straight from its files. */
#ifndef ELH_TOOLS_DATABASE_KEYS_H
#define ELH_TOOLS_DATABASE_KEYS_H

#include "tools/cli/key_sample.h"
#include "tools/rocksdb_files/snapshot.h"

typedef enum thoroughness {
  READ_A_LITTLE, /* enough to tell where the keys lie, and if learning pays */
  READ_A_SAMPLE, /* every key, unless there are millions */
  READ_ALL
} thoroughness;

/* Where a database's write-ahead logs are. Notes it on standard error if that
 * is another folder, and gives NULL if that can't be read. */
const char *find_logs(const char *database, const snapshot *s);

/* A finished sample of the keys that a scan would give. `folder` has the
 * write-ahead logs, and may be NULL. Exits if a file is damaged.
 *
 * An application's own comparator often sorts as one of RocksDB's does, so
 * `*order`, unless it is NULL, becomes the one that the keys were seen in. */
key_sample sample_family(const char *folder, const family_files *f,
                         thoroughness how, key_order *order);

#endif
