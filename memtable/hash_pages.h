/* A hash table from each bare user key to its newest entry, which grows a page
 * at a time: extendible hashing, in shards. A hash's top bits pick a shard and
 * then a page from its directory. A full page is split in place, so nothing is
 * ever freed, and no insert moves more than one page of keys.
 *
 * Readers write nothing. One that overlaps a split in its shard sees the
 * shard's version change, and gives no answer. */
#ifndef ELH_MEMTABLE_HASH_PAGES_H
#define ELH_MEMTABLE_HASH_PAGES_H

#include "base/hash/wyhash.h"
#include "memtable/order.h"
#include "memtable/pool.h"

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): meant */
typedef struct elh_shard {
  atomic_uintptr_t directory;
  atomic_uint version; /* odd during a split */
  /* Keeps the lock off the cache line that readers load. */
  _Alignas(ELH_CACHE_LINE) elh_lock lock;
} elh_shard;

typedef struct elh_hash_pages {
  elh_pool *pool;
  elh_wyhasher hasher;
  elh_shard *shards;
  elh_slab pages;
} elh_hash_pages;

/* Takes zeroed memory. False if more ran out. */
bool elh_hash_pages_init(elh_hash_pages *table, elh_pool *pool,
                         const elh_plan *plan);

ELH_INLINE uint64_t elh_hash_pages_hash(const elh_hash_pages *table,
                                        elh_key bare) {
  return elh_wyhash(&table->hasher, table->hasher.picker.count, bare.data,
                    bare.size);
}

ELH_INLINE uint64_t elh_hash_pages_hash_of(const elh_hash_pages *table,
                                           const char *entry) {
  return elh_hash_pages_hash(table,
                             elh_entry_bare_key(&table->pool->host, entry));
}

void elh_hash_pages_prefetch(const elh_hash_pages *table, uint64_t hash);

/* Keeps the entry unless its key has a newer one. After ELH_NO_MEMORY, which is
 * also for a damaged key, or ELH_UNSUPPORTED for keys that the plan can't tell
 * apart, the table lacks it.
 */
elh_status elh_hash_pages_add(elh_hash_pages *table, uint64_t hash,
                              elh_ref entry, elh_writers writers);

enum { ELH_HASH_BATCH = 32 };

/* The same for a sole writer's batch, whose cache misses overlap. */
elh_status elh_hash_pages_add_all(elh_hash_pages *table,
                                  const uint64_t hashes[ELH_HASH_BATCH],
                                  const elh_ref entries[ELH_HASH_BATCH]);

/* Sets `*entry`. If there is no such key, that is NULL, or else an entry that
 * may have had it before it was damaged. False if a split was in the way. */
bool elh_hash_pages_find(const elh_hash_pages *table, uint64_t hash,
                         elh_key bare, const char **entry);

#endif
