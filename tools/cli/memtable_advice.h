/* Whether a column family should take elh's memtable, and what would limit the
 * gain. */
#ifndef ELH_TOOLS_MEMTABLE_ADVICE_H
#define ELH_TOOLS_MEMTABLE_ADVICE_H

#include "tools/cli/json.h"
#include "tools/rocksdb_files/snapshot.h"

enum { MOST_MEMTABLE_LIMITS = 4 };

typedef struct memtable_advice {
  bool advised;
  const char *verdict;
  const char *limits[MOST_MEMTABLE_LIMITS + 1]; /* sentences, and then NULL */
} memtable_advice;

/* `offered` says that elh has a memtable for this RocksDB. */
memtable_advice advise_memtable(const family_files *f, bool offered);

void print_memtable_advice(const memtable_advice *a);
void write_memtable_advice(json *j, const memtable_advice *a);

#endif
