/* Testing a unit with AVX2. A Bloom line
 * is two registers, and each probe has a lane. */
#ifndef ELH_FILTER_BLOOM_LANES_AVX2_H
#define ELH_FILTER_BLOOM_LANES_AVX2_H

#include "filter/bloom/bits.h"
#include "filter/probing.h"

ELH_INLINE __m256i mix(uint32_t hash, unsigned from) {
  return _mm256_madd_epi16(_mm256_set1_epi32((int)hash),
                           load(ELH_BLOOM_MULTIPLIERS + from));
}

/* The 32-bit word of the unit that each probe falls in. */
ELH_INLINE __m256i probed_words(elh_layout layout, const uint8_t *unit,
                                __m256i mixed) {
  __m256i index =
      _mm256_srli_epi32(mixed, 16 + 5 - (int)elh_bloom_order(layout));
  if (layout == ELH_LAYOUT_WORD)
    return _mm256_permutevar8x32_epi32(
        _mm256_set1_epi64x((long long)elh_load64(unit)), index);
  return _mm256_castps_si256(_mm256_blendv_ps(
      _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(load(unit), index)),
      _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(load(unit + 32), index)),
      _mm256_castsi256_ps(_mm256_slli_epi32(mixed, 16))));
}

ELH_INLINE bool test_lanes(elh_layout layout, const uint8_t *unit,
                           uint64_t hash, unsigned from, unsigned count) {
  int order = (int)elh_bloom_order(layout);
  __m256i mixed = mix((uint32_t)hash, from);
  __m256i wanted = _mm256_sllv_epi32(
      load(ELH_BLOOM_LANES[count]),
      _mm256_srli_epi32(_mm256_slli_epi32(mixed, 16 + order - 5), 32 - 5));
  return _mm256_testc_si256(probed_words(layout, unit, mixed), wanted);
}

/* Finds and prefetches each hash's line. `hashes` is padded to a whole
 * register. */
ELH_INLINE void fetch_lines(const elh_filter *f, const uint64_t *hashes,
                            size_t count, const uint8_t *(*lines)[ELH_BATCH]) {
  const elh_lanes units = (elh_lanes){0} + f->units;
  const elh_lanes body = (elh_lanes){0} + (uintptr_t)f->body;
#pragma GCC unroll 1
  for (size_t i = 0; i < count; i += ELH_LANES) {
    elh_lanes unit =
        elh_multiply_low_halves(elh_load_lanes(hashes + i) >> 32, units) >> 32;
    elh_store_lanes(*lines + i,
                    body + unit * elh_bloom_unit_bytes(ELH_LAYOUT_LINE));
    __asm__(""
            : "+m"(*lines)); /* loading them is quicker than extracting them */
    for (size_t j = 0; j < ELH_LANES; j++) __builtin_prefetch((*lines)[i + j]);
  }
}

/* A bit for each hash whose first probes all hit. Each probed bit is shifted to
 * its lane's sign, which leaves a byte for each key to be compared at once. */
ELH_INLINE uint32_t test_lines(const elh_filter *f, const uint64_t *hashes,
                               size_t count) {
  const uint8_t *lines[ELH_BATCH];
  fetch_lines(f, hashes, count, &lines);
  uint8_t hits[ELH_BATCH] = {0};
  for (size_t i = 0; i < count; i += 4) {
    for (size_t j = i; j < i + 4; j++) {
      __m256i mixed = mix(elh_load32(hashes + j), 0);
      __m256i to_sign = _mm256_andnot_si256(_mm256_srli_epi32(mixed, 7),
                                            _mm256_set1_epi32(31));
      __m256i words = probed_words(ELH_LAYOUT_LINE, lines[j], mixed);
      hits[j] = (uint8_t)_mm256_movemask_ps(
          _mm256_castsi256_ps(_mm256_sllv_epi32(words, to_sign)));
    }
  }
  __asm__("" : "+m"(hits)); /* or the compiler builds it a byte at a time */
  __m256i wanted = _mm256_set1_epi8((char)((1U << f->probes) - 1));
  __m256i passed =
      _mm256_cmpeq_epi8(_mm256_and_si256(load(hits), wanted), wanted);
  return _bzhi_u32((uint32_t)_mm256_movemask_epi8(passed), (unsigned)count);
}

ELH_INLINE uint64_t word_of(const elh_filter *f, uint64_t hash) {
  return elh_load64(f->body + elh_bloom_unit(ELH_LAYOUT_WORD, hash, f->units));
}

ELH_INLINE elh_lanes four_words(const elh_filter *f, const uint64_t *hashes) {
  return (elh_lanes){word_of(f, hashes[0]), word_of(f, hashes[1]),
                     word_of(f, hashes[2]), word_of(f, hashes[3])};
}

/* As test_lines(), for layout=word, where a unit fits a lane. So each hash has
 * one, and the probes come in turn. */
ELH_INLINE uint32_t test_words(const elh_filter *f, const uint64_t *hashes,
                               size_t count) {
  uint32_t passed = 0;
  for (size_t i = 0; i < count; i += ELH_LANES + ELH_LANES) {
    const elh_lanes words[] = {four_words(f, hashes + i),
                               four_words(f, hashes + i + ELH_LANES)};
    elh_lanes hits[] = {~(elh_lanes){0}, ~(elh_lanes){0}};
    for (unsigned probe = 0; probe < f->probes; probe++) {
      __m256i by = _mm256_set1_epi32((int)ELH_BLOOM_MULTIPLIERS[probe]);
      for (size_t half = 0; half < 2; half++) {
        elh_lanes mixed = (elh_lanes)_mm256_madd_epi16(
            load(hashes + i + half * ELH_LANES), by);
        hits[half] &= words[half] >> (mixed >> 10 & 63);
      }
    }
    for (size_t half = 0; half < 2; half++) {
      passed |= (uint32_t)_mm256_movemask_pd((__m256d)(hits[half] << 63))
                << (i + half * ELH_LANES);
    }
  }
  return _bzhi_u32(passed, (unsigned)count);
}

/* With no branch on the answers. */
ELH_INLINE void store_answers(uint32_t passed, size_t count, bool *answers) {
  const uint64_t ones = UINT64_C(0x0101010101010101);
  __m256i bytes =
      _mm256_shuffle_epi8(_mm256_set1_epi32((int)passed),
                          (__m256i)(elh_lanes){0, ones, 2 * ones, 3 * ones});
  __m256i bits =
      bytes & (__m256i)((elh_lanes){0} + UINT64_C(0x8040201008040201));
  __m256i all = _mm256_min_epu8(bits, _mm256_set1_epi8(1));
  if (count == ELH_BATCH) {
    memcpy(answers, &all, ELH_BATCH);
  } else {
    memcpy(answers, &all, count);
  }
}

#endif
