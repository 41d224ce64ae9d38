#include "memtable/pool.h"

#include <stdlib.h>
#include <string.h>

#include "util/bytes.h"

/* Enough for a leaf, its spare page and a small index, which hold more entries
 * than RocksDB's arena does before its first block. */
enum { HEAP_FIRST = 8 << 10 };

typedef struct elh_heap_piece {
  struct elh_heap_piece *next;
} elh_heap_piece;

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

/* A shelf is filled with a sixteenth as many as it has had. One thread fills
 * it, and meanwhile the others take what they need from the pool. */
void *elh_pool_take(elh_pool *pool, elh_shelf *shelf, size_t size) {
  enum { FILLING = 1, MOST_BYTES = 36 << 10 };
  const uint64_t one = UINT64_C(1) << ELH_ADDRESS_BITS;
  size_t alignment = elh_min(size & -size, ELH_CACHE_LINE);
  uint64_t next = atomic_load(&shelf->next);
  do {
    if (next == FILLING) return elh_pool_allocate(pool, size, alignment);
  } while (!atomic_compare_exchange_weak(
      &shelf->next, &next, next >= one ? next - one + size : FILLING));
  if (next >= one) return memset(elh_address_in(next), 0, size);
  size_t count = elh_min(atomic_load(&shelf->made) / 16 + 1, MOST_BYTES / size);
  char *memory = reserve(pool, count * size, alignment);
  if (memory) atomic_fetch_add(&shelf->made, count);
  atomic_store(&shelf->next,
               memory ? (count - 1) * one + (uintptr_t)memory + size : 0);
  return memory ? memset(memory, 0, size) : NULL;
}

void elh_pool_release(elh_pool *pool) {
  for (elh_heap_piece *piece = atomic_load(&pool->pieces); piece;) {
    elh_heap_piece *next = piece->next;
    free(piece);
    piece = next;
  }
}
