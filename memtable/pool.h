/* A memtable's memory. It comes from the host's arena, which the write buffer
 * manager counts. But an arena grows by up to a megabyte at a time, so the
 * first few pages come from the heap. Either source stands in when the other
 * fails. Thread-safe, with no lock. */
#ifndef ELH_MEMTABLE_POOL_H
#define ELH_MEMTABLE_POOL_H

#include <stdatomic.h>

#include "memtable/host.h"

enum { ELH_CACHE_LINE = 64 };

/* Zero, with `host` set, is an empty pool. */
typedef struct elh_pool {
  elh_memtable_host host;
  _Atomic(struct elh_heap_piece *) pieces;
  atomic_size_t heap_bytes;
} elh_pool;

/* Zeroed memory that lasts as long as the pool, or NULL. `alignment` is a power
 * of 2. */
void *elh_pool_allocate(elh_pool *pool, size_t size, size_t alignment);

/* Hands out things of one size that lie side by side, so that searching among
 * them needs few entries of the TLB. Zero is an empty one. */
typedef struct elh_shelf {
  _Atomic uint64_t next; /* how many are left, above the address */
  atomic_size_t made;
} elh_shelf;

/* As elh_pool_allocate(). A size that is a multiple of a cache line is aligned
 * to one. */
void *elh_pool_take(elh_pool *pool, elh_shelf *shelf, size_t size);

void elh_pool_release(elh_pool *pool);

#endif
