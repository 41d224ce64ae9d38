#include "filter/rounding.h"

#include <malloc.h>
#include <stdlib.h>

#include "util/bytes.h"

enum { BLOCK_TRAILER = 5, SMALLEST = 512 };

size_t elh_malloc_usable(size_t size) {
  void *memory = malloc(size);
  size_t usable = memory ? malloc_usable_size(memory) : size;
  free(memory);
  return usable;
}

/* The largest request that gets less than `wanted` does. Size classes are at
 * most a quarter apart; if there is no such request, this gives `wanted`. */
static size_t class_below(size_t wanted, elh_usable_fn *usable) {
  size_t low = wanted - wanted / 4;
  if (usable(low) >= wanted) return wanted;
  for (size_t high = wanted; high - low > 1;) {
    size_t middle = low + (high - low) / 2;
    *(usable(middle) < wanted ? &low : &high) = middle;
  }
  return low;
}

size_t elh_round_for_allocator(size_t size, elh_usable_fn *usable,
                               size_t *saved) {
  if (size < SMALLEST) return size;
  size_t wanted = size + BLOCK_TRAILER;
  size_t slack = elh_max(usable(wanted), wanted) - wanted;
  /* Relaxed, and not one step: a lost update only misplaces a few bytes. */
  size_t credit = __atomic_load_n(saved, __ATOMIC_RELAXED);
  if (slack <= credit && slack <= size / 4) {
    __atomic_store_n(saved, credit - slack, __ATOMIC_RELAXED);
    return size + slack;
  }
  size_t spared = wanted - class_below(wanted, usable);
  __atomic_store_n(saved, credit + spared, __ATOMIC_RELAXED);
  return size - spared;
}
