#include "memtable/pool.h"

#include <stdlib.h>
#include <string.h>

/* Enough for a leaf, its spare page and a small index, which hold more entries
 * than RocksDB's arena does before its first block. */
enum { HEAP_FIRST = 8 << 10 };

typedef struct elh_heap_block {
  struct elh_heap_block *next;
} elh_heap_block;

static char *from_heap(elh_pool *pool, size_t size) {
  elh_heap_block *block = malloc(sizeof *block + size);
  if (!block) return NULL;
  block->next = atomic_exchange(&pool->blocks, block);
  atomic_fetch_add(&pool->heap_bytes, sizeof *block + size);
  return (char *)(block + 1);
}

void *elh_pool_allocate(elh_pool *pool, size_t size, size_t alignment) {
  size_t padded = size + alignment - 1;
  bool small = atomic_load(&pool->heap_bytes) + padded <= HEAP_FIRST;
  char *memory = small ? from_heap(pool, padded) : NULL;
  if (!memory) memory = pool->host.allocate(pool->host.context, padded);
  if (!memory) memory = from_heap(pool, padded);
  if (!memory || !elh_address_fits(memory + padded)) return NULL;
  return memset(memory + (-(uintptr_t)memory & (alignment - 1)), 0, size);
}

void elh_pool_release(elh_pool *pool) {
  for (elh_heap_block *block = atomic_load(&pool->blocks); block;) {
    elh_heap_block *next = block->next;
    free(block);
    block = next;
  }
}
