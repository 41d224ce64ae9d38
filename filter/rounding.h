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

/* A size next to `size`, above or below, at which a block and RocksDB's trailer
 * fill an allocation. It rounds up only with bytes that rounding down has
 * saved, which `*saved` counts. Threads may share that. */
size_t elh_round_for_allocator(size_t size, elh_usable_fn *usable,
                               size_t *saved);

#ifdef __cplusplus
}
#endif
#endif
