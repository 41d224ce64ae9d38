/* Testing a batch of Bloom lines, several keys to a 512-bit register. A single
 * probe takes its line as two halves, which is quicker. */
#ifndef ELH_FILTER_BLOOM_LANES_AVX512_H
#define ELH_FILTER_BLOOM_LANES_AVX512_H

#include "filter/bloom/lanes_avx2.h"

/* A bit for each hash whose first probes all hit, for `lanes` of 4 or 8 and at
 * most that many probes. */
ELH_INLINE uint32_t test_lines_in(const elh_filter *f, const uint64_t *hashes,
                                  size_t count, unsigned lanes) {
  const uint8_t *lines[ELH_BATCH];
  fetch_lines(f, hashes, count, &lines);
  const unsigned keys = 16 / lanes;
  const unsigned all = (1U << lanes) - 1;
  const unsigned firsts = 0xffff / all;
  const __m512i lane =
      _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
  const __m512i probe =
      _mm512_and_si512(lane, _mm512_set1_epi32((int)lanes - 1));
  const __m512i low_half =
      _mm512_slli_epi32(_mm512_srli_epi32(lane, lanes == 4 ? 2 : 3), 1);
  const __m512i multipliers = _mm512_permutexvar_epi32(
      probe, _mm512_loadu_si512(ELH_BLOOM_MULTIPLIERS));
  const __m512i ones = _mm512_set1_epi32(1);
  const uint64_t tested =
      (uint64_t)(firsts * ((1U << f->probes) - 1)) * 0x0001000100010001;
  uint32_t failed = 0;
  for (size_t i = 0; i < count; i += 8) {
    __m512i eight = _mm512_loadu_si512(hashes + i);
    uint64_t clear = 0;
    for (unsigned key = 0; key < 8; key += keys) {
      __m512i mine =
          _mm512_add_epi32(low_half, _mm512_set1_epi32(2 * (int)key));
      __m512i mixed =
          _mm512_madd_epi16(_mm512_permutexvar_epi32(mine, eight), multipliers);
      __m512i index = _mm512_srli_epi32(mixed, 12);
      __m512i words = index;
      for (unsigned k = 0; k < keys; k++) {
        words = _mm512_mask_permutexvar_epi32(
            words, (__mmask16)(all << (k * lanes)), index,
            _mm512_loadu_si512(lines[i + key + k]));
      }
      __m512i bits = _mm512_rorv_epi32(words, _mm512_srli_epi32(mixed, 7));
      clear |= (uint64_t)elh_widen_mask16(_mm512_testn_epi32_mask(bits, ones))
               << (key * lanes);
    }
    clear &= tested;
    for (unsigned shift = 1; shift < lanes; shift *= 2) clear |= clear >> shift;
    failed |= (uint32_t)_pext_u64(clear, firsts * UINT64_C(0x0001000100010001))
              << i;
  }
  return _bzhi_u32(~failed, (unsigned)count);
}

ELH_INLINE uint32_t test_lines(const elh_filter *f, const uint64_t *hashes,
                               size_t count) {
  return f->probes <= 4 ? test_lines_in(f, hashes, count, 4)
                        : test_lines_in(f, hashes, count, 8);
}

#endif
