/* RocksDB's optimize_filters_for_memory: sizes that leave the allocator no
 * slack. */
#ifndef ELH_FILTER_ROUNDING_H
#define ELH_FILTER_ROUNDING_H

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What the allocator really gives when asked for `size` bytes. */
typedef size_t elh_usable_fn(size_t size);
elh_usable_fn elh_malloc_usable;

/* Zero is a valid start. Threads may share one. */
typedef struct elh_rounding {
  uint32_t spared; /* thousandths of a block's wasted reads */
} elh_rounding;

/* A size next to `size`, above or below, at which a block of `keys` keys and
 * RocksDB's trailer fill an allocation. As RocksDB's own filters do, it rounds
 * down only to waste the reads that rounding up has spared. */
size_t elh_round_for_allocator(elh_rounding *rounding, size_t size, size_t keys,
                               elh_usable_fn *usable);

#ifdef __cplusplus
}
#endif
#endif
