#include "filter/layout/bloom.h"

#define KERNELS elh_portable_kernels

ELH_INLINE bool test_lanes(elh_layout layout, const uint8_t *block,
                           uint64_t hash, unsigned from, unsigned count) {
  uint64_t all = 1;
  for (unsigned probe = from; probe < from + count; probe++) {
    size_t bit = elh_bloom_bit(layout, hash, probe);
    all &= elh_load64(block + bit / 64 * 8) >> (bit % 64);
  }
  return all;
}

#include "filter/probe/kernels.h"
