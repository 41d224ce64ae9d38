/* Testing a Bloom unit with NEON. A line is four registers, and one table
 * lookup fetches the bytes of eight probes. */
#ifndef ELH_FILTER_BLOOM_LANES_NEON_H
#define ELH_FILTER_BLOOM_LANES_NEON_H

#include "filter/bloom/bits.h"
#include "filter/probing.h"

ELH_INLINE bool test_lanes(elh_layout layout, const uint8_t *unit,
                           uint64_t hash, unsigned from, unsigned count) {
  uint16x8x2_t multipliers =
      vld2q_u16((const uint16_t *)(ELH_BLOOM_MULTIPLIERS + from));
  uint16x8_t mixed =
      vmlaq_n_u16(vmulq_n_u16(multipliers.val[0], (uint16_t)hash),
                  multipliers.val[1], (uint16_t)(hash >> 16));
  uint8x8_t bytes;
  uint8x8_t bits;
  if (layout == ELH_LAYOUT_WORD) {
    bits = vshr_n_u8(vshrn_n_u16(mixed, 8), 2);
    bytes = vtbl1_u8(vld1_u8(unit), vshr_n_u8(bits, 3));
  } else {
    bits = vshrn_n_u16(mixed, 7);
    bytes = vqtbl4_u8(vld1q_u8_x4(unit), vshr_n_u8(vshrn_n_u16(mixed, 8), 2));
  }
  uint8x8_t wanted =
      vshl_u8(vdup_n_u8(1), vreinterpret_s8_u8(vand_u8(bits, vdup_n_u8(7))));
  uint64_t clear =
      vget_lane_u64(vreinterpret_u64_u8(vbic_u8(wanted, bytes)), 0);
  /* In two steps, since all eight lanes would be a shift of 64. */
  return (clear & ~(UINT64_MAX << 4 * count << 4 * count)) == 0;
}

#endif
