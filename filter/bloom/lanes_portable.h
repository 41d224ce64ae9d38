/* Testing a Bloom unit, one probe at a time. */
#ifndef ELH_FILTER_BLOOM_LANES_PORTABLE_H
#define ELH_FILTER_BLOOM_LANES_PORTABLE_H

#include "filter/bloom/bits.h"

ELH_INLINE bool test_lanes(elh_layout layout, const uint8_t *unit,
                           uint64_t hash, unsigned from, unsigned count) {
  uint64_t all = 1;
  for (unsigned probe = from; probe < from + count; probe++) {
    size_t bit = elh_bloom_bit(layout, hash, probe);
    all &= elh_load64(unit + bit / 64 * 8) >> (bit % 64);
  }
  return all;
}

#endif
