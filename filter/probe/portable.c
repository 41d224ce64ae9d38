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

ELH_INLINE uint32_t eight_parities(const uint8_t *low, const uint8_t *high,
                                   uint64_t mask) {
  /* Vectors that every 64-bit CPU has. */
  typedef uint32_t four __attribute__((vector_size(16)));
  four halves[2][2];
  memcpy(halves[0], low, sizeof halves[0]);
  memcpy(halves[1], high, sizeof halves[1]);
  four sums[2];
  for (size_t i = 0; i < 2; i++) {
    sums[i] = (halves[0][i] & (uint32_t)mask) ^
              (halves[1][i] & (uint32_t)(mask >> 32));
  }
  /* Columns 0 to 3 go on in the low halves, and 4 to 7 in the high. */
  four both = ((sums[0] ^ sums[0] >> 16) & 0xffff) |
              ((sums[1] ^ sums[1] << 16) & 0xffff0000);
#pragma GCC unroll 4
  for (unsigned shift = 8; shift > 0; shift /= 2) both ^= both >> shift;
  both &= 0x10001;
  uint32_t bits = both[0] | both[1] << 1 | both[2] << 2 | both[3] << 3;
  return (bits | bits >> 12) & 0xff;
}

#include "filter/probe/kernels.h"
