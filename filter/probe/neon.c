/* The path of every arm64 CPU. A Bloom line is four registers, and one table
 * lookup fetches the bytes of eight probes. Keys are hashed one at a time,
 * since NEON can't multiply 64 bits. */
#include "filter/layout/bloom.h"

#ifdef __aarch64__
#include <arm_neon.h>

#define KERNELS elh_neon_kernels

ELH_INLINE bool test_lanes(elh_layout layout, const uint8_t *block,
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
    bytes = vtbl1_u8(vld1_u8(block), vshr_n_u8(bits, 3));
  } else {
    bits = vshrn_n_u16(mixed, 7);
    bytes = vqtbl4_u8(vld1q_u8_x4(block), vshr_n_u8(vshrn_n_u16(mixed, 8), 2));
  }
  uint8x8_t wanted =
      vshl_u8(vdup_n_u8(1), vreinterpret_s8_u8(vand_u8(bits, vdup_n_u8(7))));
  uint64_t clear =
      vget_lane_u64(vreinterpret_u64_u8(vbic_u8(wanted, bytes)), 0);
  /* In two steps, since all eight lanes would be a shift of 64. */
  return (clear & ~(UINT64_MAX << 4 * count << 4 * count)) == 0;
}

ELH_INLINE uint32_t eight_parities(const uint8_t *low, const uint8_t *high,
                                   uint64_t mask) {
  uint32x2_t halves = vcreate_u32(mask);
  uint8x16_t first = vreinterpretq_u8_u32(vdupq_lane_u32(halves, 0));
  uint8x16_t second = vreinterpretq_u8_u32(vdupq_lane_u32(halves, 1));
  uint8x16_t counts[2];
  for (size_t i = 0; i < 2; i++) {
    counts[i] = vcntq_u8(veorq_u8(vandq_u8(vld1q_u8(low + 16 * i), first),
                                  vandq_u8(vld1q_u8(high + 16 * i), second)));
  }
  uint8x16_t sums = vpaddq_u8(counts[0], counts[1]);
  sums = vpaddq_u8(sums, sums);
  /* The product gathers the lowest bit of each column's byte. */
  uint64_t odd =
      vgetq_lane_u64(vreinterpretq_u64_u8(sums), 0) & 0x0101010101010101;
  return (uint32_t)(odd * 0x0102040810204080 >> 56);
}

#include "filter/probe/kernels.h"
#endif
