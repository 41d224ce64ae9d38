/* A memtable's memory. It comes from the host's arena, which the write buffer
 * manager counts. But an arena grows by up to a megabyte at a time, so the
 * first few pages come from the heap. Either source stands in when the other
 * fails.
 *
 * The pool also makes references, to its own memory and to entries. Each is the
 * number of a region, which is an aligned megabyte, and an offset in it.
 * Regions are numbered as they are met. Past ELH_REGIONS, each number stands
 * for a table of whole addresses instead, and the offset picks one. So there is
 * room for a thousand million entries more, wherever they lie.
 *
 * Thread-safe, and only a new region or a table's address takes a lock. */
#ifndef ELH_MEMTABLE_POOL_H
#define ELH_MEMTABLE_POOL_H

#include <stdatomic.h>

#include "base/util/lock.h"
#include "memtable/host.h"

enum {
  ELH_CACHE_LINE = 64,
  ELH_OFFSET_BITS = 20,
  ELH_OFFSET_MASK = (1 << ELH_OFFSET_BITS) - 1,
  ELH_REGION_NUMBERS = 1 << (32 - ELH_OFFSET_BITS),
  ELH_REGIONS = ELH_REGION_NUMBERS / 4 * 3,
  ELH_RECENT_REGIONS = 8
};

typedef struct elh_pool {
  elh_memtable_host host;
  /* It is copied to grow, and its older copies stay readable. */
  _Atomic(uintptr_t *) regions;
  /* Each is zero, or a region's address plus its number. */
  atomic_uintptr_t recent_regions[ELH_RECENT_REGIONS];
  elh_lock lock; /* for adding to `regions`, and for the two counts */
  uint32_t region_count;
  uint32_t tabled; /* addresses */
  uintptr_t first_regions[4];
  _Atomic(struct elh_heap_piece *) pieces;
  atomic_size_t heap_bytes;
} elh_pool;

/* Takes zeroed memory. */
void elh_pool_init(elh_pool *pool, const elh_memtable_host *host);

elh_ref elh_pool_refer_slowly(elh_pool *pool, const void *address);

/* Zero if memory ran out. */
ELH_INLINE elh_ref elh_pool_refer(elh_pool *pool, const void *address) {
  uintptr_t at = (uintptr_t)address;
  uintptr_t recent = atomic_load(
      &pool->recent_regions[(at >> ELH_OFFSET_BITS) % ELH_RECENT_REGIONS]);
  if (ELH_UNLIKELY(!recent || (recent ^ at) > ELH_OFFSET_MASK))
    return elh_pool_refer_slowly(pool, address);
  return (elh_ref)(recent << ELH_OFFSET_BITS | (at & ELH_OFFSET_MASK));
}

ELH_INLINE void *elh_pool_at(const elh_pool *pool, elh_ref ref) {
  size_t number = ref >> ELH_OFFSET_BITS;
  size_t offset = ref & ELH_OFFSET_MASK;
  /* This covers every reference that the caller has loaded. */
  uintptr_t at = atomic_load(&pool->regions)[number];
  /* NOLINTBEGIN(performance-no-int-to-ptr) */
  if (ELH_UNLIKELY(number >= ELH_REGIONS)) return ((void **)at)[offset];
  return (void *)(at + offset);
  /* NOLINTEND(performance-no-int-to-ptr) */
}

/* Zeroed memory that lasts as long as the pool, or NULL. `alignment` is a power
 * of 2. */
void *elh_pool_allocate(elh_pool *pool, size_t size, size_t alignment);

/* Hands out things of one size that lie side by side, so that searching among
 * them needs few entries of the TLB. Zero is an empty one. */
typedef struct elh_slab {
  _Atomic uint64_t next; /* how many are left, above the address */
  atomic_size_t made;
} elh_slab;

/* As elh_pool_allocate(). A size that is a multiple of a cache line is aligned
 * to one. */
void *elh_pool_take(elh_pool *pool, elh_slab *slab, size_t size);

void elh_pool_release(elh_pool *pool);

#endif
