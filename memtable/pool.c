#include "memtable/pool.h"

#include <stdlib.h>
#include <string.h>

#include "base/util/bytes.h"

/* Enough for a few pages, which hold more entries
 * than RocksDB's arena does before its first block. */
enum { HEAP_FIRST = 8 << 10 };

typedef struct elh_heap_piece {
  struct elh_heap_piece *next;
} elh_heap_piece;

void elh_pool_init(elh_pool *pool, const elh_memtable_host *host) {
  pool->host = *host;
  atomic_init(&pool->regions, pool->first_regions);
  pool->region_count = 1;
}

static char *from_heap(elh_pool *pool, size_t size) {
  elh_heap_piece *piece = malloc(sizeof *piece + size);
  if (!piece) return NULL;
  piece->next = atomic_exchange(&pool->pieces, piece);
  atomic_fetch_add(&pool->heap_bytes, sizeof *piece + size);
  return (char *)(piece + 1);
}

static char *reserve(elh_pool *pool, size_t size, size_t alignment) {
  size_t padded = size + alignment - 1;
  bool small = atomic_load(&pool->heap_bytes) + padded <= HEAP_FIRST;
  char *memory = small ? from_heap(pool, padded) : NULL;
  if (!memory) memory = pool->host.allocate(pool->host.context, padded);
  if (!memory) memory = from_heap(pool, padded);
  if (!memory || !elh_address_fits(memory + padded)) return NULL;
  return memory + (-(uintptr_t)memory & (alignment - 1));
}

void *elh_pool_allocate(elh_pool *pool, size_t size, size_t alignment) {
  char *memory = reserve(pool, size, alignment);
  return memory ? memset(memory, 0, size) : NULL;
}

/* A slab is filled with a sixteenth as many as it has had. One thread fills
 * it, and meanwhile the others take what they need from the pool. */
void *elh_pool_take(elh_pool *pool, elh_slab *slab, size_t size) {
  enum { FILLING = 1, MOST_BYTES = 36 << 10 };
  const uint64_t one = UINT64_C(1) << ELH_ADDRESS_BITS;
  size_t alignment = elh_min(size & -size, ELH_CACHE_LINE);
  uint64_t next = atomic_load(&slab->next);
  do {
    if (next == FILLING) return elh_pool_allocate(pool, size, alignment);
  } while (!atomic_compare_exchange_weak(
      &slab->next, &next, next >= one ? next - one + size : FILLING));
  /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
  if (next >= one) return memset((void *)(next % one), 0, size);
  size_t count = elh_min(atomic_load(&slab->made) / 16 + 1, MOST_BYTES / size);
  char *memory = reserve(pool, count * size, alignment);
  if (memory) atomic_fetch_add(&slab->made, count);
  atomic_store(&slab->next,
               memory ? (count - 1) * one + (uintptr_t)memory + size : 0);
  return memory ? memset(memory, 0, size) : NULL;
}

/* Gives an address the next number, or returns zero. */
static uint32_t add_region(elh_pool *pool, uintptr_t address) {
  uint32_t count = pool->region_count;
  uintptr_t *regions = atomic_load(&pool->regions);
  if (count >= ELH_COUNT(pool->first_regions) && (count & (count - 1)) == 0) {
    uintptr_t *wider =
        elh_pool_allocate(pool, 2 * sizeof *wider * count, sizeof *wider);
    if (!wider) return 0;
    regions = memcpy(wider, regions, count * sizeof *wider);
    atomic_store(&pool->regions, regions);
  }
  regions[count] = address;
  return pool->region_count++;
}

static elh_ref refer_by_region(elh_pool *pool, uintptr_t address) {
  uintptr_t region = address & ~(uintptr_t)ELH_OFFSET_MASK;
  const uintptr_t *regions = atomic_load(&pool->regions);
  uint32_t number = pool->region_count - 1;
  while (number > 0 && regions[number] != region) number--;
  if (number == 0) number = add_region(pool, region);
  if (number == 0) return 0;
  atomic_store(
      &pool->recent_regions[(region >> ELH_OFFSET_BITS) % ELH_RECENT_REGIONS],
      region + number);
  return number << ELH_OFFSET_BITS | (elh_ref)(address - region);
}

static elh_ref refer_by_table(elh_pool *pool, const void *address) {
  uint32_t number = ELH_REGIONS + (pool->tabled >> ELH_OFFSET_BITS);
  if (number == ELH_REGION_NUMBERS) return 0;
  if (number == pool->region_count) {
    char *table =
        reserve(pool, sizeof address << ELH_OFFSET_BITS, sizeof address);
    if (!table || !add_region(pool, (uintptr_t)table)) return 0;
  }
  uint32_t offset = pool->tabled++ & ELH_OFFSET_MASK;
  /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
  ((const void **)atomic_load(&pool->regions)[number])[offset] = address;
  return number << ELH_OFFSET_BITS | offset;
}

elh_ref elh_pool_refer_slowly(elh_pool *pool, const void *address) {
  elh_lock_acquire(&pool->lock);
  elh_ref ref = pool->region_count < ELH_REGIONS
                    ? refer_by_region(pool, (uintptr_t)address)
                    : refer_by_table(pool, address);
  elh_lock_release(&pool->lock);
  return ref;
}

void elh_pool_release(elh_pool *pool) {
  for (elh_heap_piece *piece = atomic_load(&pool->pieces); piece;) {
    elh_heap_piece *next = piece->next;
    free(piece);
    piece = next;
  }
}
