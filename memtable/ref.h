/* A reference is an address in 32 bits: the number of a region, which is an
 * aligned megabyte, and an offset in it. A memtable numbers the regions as it
 * meets them.
 *
 * One that is spread over more than ELH_REGIONS goes on with boxes. Each later
 * number then stands for an array of whole addresses, and the offset picks one.
 * So there is room for a thousand million entries more, wherever they lie. */
#ifndef ELH_MEMTABLE_REF_H
#define ELH_MEMTABLE_REF_H

#include "elh/common.h"

/* Zero refers to NULL. */
typedef uint32_t elh_ref;

enum {
  ELH_OFFSET_BITS = 20,
  ELH_OFFSET_MASK = (1 << ELH_OFFSET_BITS) - 1,
  ELH_REGION_NUMBERS = 1 << (32 - ELH_OFFSET_BITS),
  ELH_REGIONS = ELH_REGION_NUMBERS / 4 * 3
};

/* `regions` has the address that each number stands for. */
static inline void *elh_ref_address(const uintptr_t *regions, elh_ref ref) {
  size_t number = ref >> ELH_OFFSET_BITS;
  size_t offset = ref & ELH_OFFSET_MASK;
  /* NOLINTBEGIN(performance-no-int-to-ptr) */
  if (__builtin_expect(number >= ELH_REGIONS, 0))
    return ((void **)regions[number])[offset];
  return (void *)(regions[number] + offset);
  /* NOLINTEND(performance-no-int-to-ptr) */
}

#endif
