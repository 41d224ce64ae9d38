/* The probes of layout=line and layout=word: paths/body.h lists what they are.
 * Each CPU path has a test_lanes(), which says whether up to LANES probes of a
 * hash all hit. */
#include "filter/probing.h"

#if defined(ELH_PATH_AVX2)
#include "filter/bloom/lanes_avx2.h"
#elif defined(ELH_PATH_NEON)
#include "filter/bloom/lanes_neon.h"
#else
#include "filter/bloom/lanes_portable.h"
#endif

enum { LANES = ELH_VECTOR_PROBES };

ELH_INLINE const uint8_t *bloom_unit(const elh_filter *f, elh_layout layout,
                                     uint64_t hash) {
  return f->body + elh_bloom_unit(layout, hash, f->units);
}

/* Any number of the probes of `hash`, in the unit of `primary`. */
ELH_INLINE bool bloom_test(const elh_filter *f, elh_layout layout,
                           uint64_t primary, uint64_t hash, unsigned from,
                           unsigned count) {
  const uint8_t *unit = bloom_unit(f, layout, primary);
  for (; ELH_UNLIKELY(count > LANES); from += LANES, count -= LANES) {
    if (!test_lanes(layout, unit, hash, from, LANES)) return false;
  }
  return test_lanes(layout, unit, hash, from, count);
}

static bool bloom_passes_first(const elh_filter *f, uint64_t hash) {
  return bloom_test(f, (elh_layout)f->layout, hash, hash, 0, f->probes);
}

ELH_INLINE bool bloom_passes_guard(const elh_filter *f, uint64_t primary,
                                   uint64_t whole) {
  return f->layout == ELH_LAYOUT_LINE ? bloom_test(f, ELH_LAYOUT_LINE, primary,
                                                   whole, f->probes, f->guard)
                                      : bloom_test(f, ELH_LAYOUT_WORD, primary,
                                                   whole, f->probes, f->guard);
}

static elh_verdict bloom_judge(const elh_filter *f, uint64_t primary,
                               uint64_t whole) {
  if (!bloom_passes_first(f, primary)) return ELH_REJECTED_EARLY;
  return f->guard == 0 || bloom_passes_guard(f, primary, whole)
             ? ELH_PASSED
             : ELH_REJECTED_AT_GUARD;
}

static ELH_NOINLINE bool bloom_at_guard(const elh_filter *f, const void *key,
                                        size_t size, uint64_t primary) {
  return f->guard == 0 ||
         count_at_guard(bloom_passes_guard(f, primary, hash_long(key, size)));
}

ELH_INLINE bool bloom_answer(const elh_filter *f, elh_layout layout,
                             bool learned, const void *key, size_t size,
                             uint64_t hash) {
  bool passed =
      test_lanes(layout, bloom_unit(f, layout, hash), hash, 0, f->probes);
  if (!learned) return passed;
  return ELH_UNLIKELY(passed) && bloom_at_guard(f, key, size, hash);
}

/* Prefetches, then tests with no branch on the outcome. Returns a bit for each
 * key that passed. */
ELH_INLINE uint32_t bloom_test_some(const elh_filter *f, elh_layout layout,
                                    const uint64_t *hashes, size_t count,
                                    bool *restrict answers) {
#ifdef ELH_PATH_AVX2
  uint32_t passed = layout == ELH_LAYOUT_LINE ? test_lines(f, hashes, count)
                                              : test_words(f, hashes, count);
  store_answers(passed, count, answers);
#else
  uint32_t passed = 0;
  for (size_t i = 0; i < count; i++)
    __builtin_prefetch(bloom_unit(f, layout, hashes[i]));
  for (size_t i = count; i-- > 0;) {
    answers[i] = bloom_answer(f, layout, false, NULL, 0, hashes[i]);
    passed = 2 * passed + answers[i];
  }
#endif
  return passed;
}

ELH_INLINE void bloom_answer_some(const elh_filter *f, elh_layout layout,
                                  bool learned, const elh_key *const *keys,
                                  const uint64_t *hashes, size_t count,
                                  bool *answers) {
  uint32_t passed = bloom_test_some(f, layout, hashes, count, answers);
  for (; learned && f->guard > 0 && passed; passed &= passed - 1) {
    int i = __builtin_ctz(passed);
    answers[i] = bloom_at_guard(f, keys[i]->data, keys[i]->size, hashes[i]);
  }
}

/* An irregular block has more than LANES probes before its guard. */

static bool bloom_probe_irregular(const elh_filter *f, const void *key,
                                  size_t size) {
  if (--elh_thread_tally()->countdown < 0) return probe_sampled(f, key, size);
  uint64_t hash = hash_any(f, key, size);
  return bloom_passes_first(f, hash) && bloom_at_guard(f, key, size, hash);
}

static void bloom_batch_irregular(const elh_filter *f,
                                  const elh_key *const *keys, size_t count,
                                  bool *answers) {
  for (size_t some = 0; count > 0;
       count -= some, keys += some, answers += some) {
    some = elh_min(count, ELH_BATCH);
    uint64_t hashes[ELH_BATCH];
    for (size_t i = 0; i < some; i++) {
      hashes[i] = hash_any(f, keys[i]->data, keys[i]->size);
      __builtin_prefetch(bloom_unit(f, (elh_layout)f->layout, hashes[i]));
    }
    for (size_t i = 0; i < some; i++) {
      answers[i] = bloom_passes_first(f, hashes[i]) &&
                   bloom_at_guard(f, keys[i]->data, keys[i]->size, hashes[i]);
    }
    count_batch(f, keys, some);
  }
}
