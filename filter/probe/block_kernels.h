/* The probes of the layouts in which a key has one block, as a part of
 * kernels.h: a Bloom line or word, or a group of layout=xor. */
#include "filter/layout/bloom.h"
#include "filter/layout/xor.h"

enum { LANES = ELH_VECTOR_PROBES };

ELH_INLINE bool test_bloom(elh_layout layout, const uint8_t *block,
                           uint64_t hash, unsigned from, unsigned count) {
  for (; ELH_UNLIKELY(count > LANES); from += LANES, count -= LANES) {
    if (!test_lanes(layout, block, hash, from, LANES)) return false;
  }
  return test_lanes(layout, block, hash, from, count);
}

/* A hash's Bloom block, or its group's descriptor. */
ELH_INLINE const uint8_t *locate(const elh_filter *f, elh_layout layout,
                                 uint64_t hash) {
  if (layout != ELH_LAYOUT_XOR)
    return f->body + elh_bloom_block(layout, hash, f->blocks);
  return f->body + ELH_XOR_DESCRIPTORS +
         elh_xor_group(hash, f->blocks) * ELH_DESCRIPTOR_BYTES;
}

/* Where `fingerprint` differs from what the group holds for `hash`. */
ELH_INLINE uint32_t xor_mismatch(const elh_filter *f, uint64_t hash,
                                 uint64_t fingerprint) {
  elh_group group = elh_group_load(locate(f, ELH_LAYOUT_XOR, hash));
  return keep_low(elh_group_query(f->body, group, hash) ^ (uint32_t)fingerprint,
                  group.width);
}

/* For a Bloom layout, with at most LANES probes. */
ELH_INLINE bool passes_first(const elh_filter *f, elh_layout layout,
                             uint64_t hash) {
  if (layout == ELH_LAYOUT_XOR)
    return keep_low(xor_mismatch(f, hash, hash), f->probes) == 0;
  return test_lanes(layout, locate(f, layout, hash), hash, 0, f->probes);
}

ELH_INLINE bool passes_guard(const elh_filter *f, elh_layout layout,
                             uint64_t primary, uint64_t whole) {
  if (layout != ELH_LAYOUT_XOR)
    return test_bloom(layout, locate(f, layout, primary), whole, f->probes,
                      f->guard);
  return xor_mismatch(f, primary, whole) >> f->probes == 0 ||
         elh_xor_is_exception(f->body, whole);
}

static bool passes_any_first(const elh_filter *f, uint64_t hash) {
  elh_layout layout = (elh_layout)f->layout;
  return layout == ELH_LAYOUT_XOR
             ? passes_first(f, layout, hash)
             : test_bloom(layout, locate(f, layout, hash), hash, 0, f->probes);
}

static elh_verdict block_judge(const elh_filter *f, uint64_t primary,
                               uint64_t whole) {
  elh_layout layout = (elh_layout)f->layout;
  if (!passes_any_first(f, primary)) return ELH_REJECTED_EARLY;
  return f->guard == 0 || passes_guard(f, layout, primary, whole)
             ? ELH_PASSED
             : ELH_REJECTED_AT_GUARD;
}

/* The rare paths are calls in tail position, so the common one needs no frame.
 */

static ELH_NOINLINE bool finish_at_guard(const elh_filter *f, const void *key,
                                         size_t size, uint64_t primary) {
  if (f->guard == 0) return true;
  uint64_t whole = hash_costly(key, size);
  bool passed = f->layout == ELH_LAYOUT_LINE
                    ? passes_guard(f, ELH_LAYOUT_LINE, primary, whole)
                    : passes_guard(f, (elh_layout)f->layout, primary, whole);
  elh_thread_tally()->guard_rejections += !passed;
  return passed;
}

static bool finish_any(const elh_filter *f, const void *key, size_t size,
                       uint64_t primary) {
  return passes_any_first(f, primary) && finish_at_guard(f, key, size, primary);
}

static ELH_NOINLINE bool probe_any(const elh_filter *f, const void *key,
                                   size_t size) {
  return finish_any(f, key, size, hash_any(f, key, size));
}

static ELH_NOINLINE bool probe_long_key(const elh_filter *f, const void *key,
                                        size_t size) {
  uint64_t hash = hash_whole(key, size);
  return f->layout == ELH_LAYOUT_LINE
             ? passes_first(f, ELH_LAYOUT_LINE, hash)
             : passes_first(f, (elh_layout)f->layout, hash);
}

ELH_INLINE bool block_probe(const elh_filter *f, const void *key, size_t size,
                            elh_layout layout, unsigned form) {
  if (form == 0) {
    if (size > INLINE_BYTES) return probe_long_key(f, key, size);
    return passes_first(f, layout, elh_xxh3_up_to_128(key, size));
  }
  if (ELH_UNLIKELY(!elh_form_reads(&f->picker, form, size)))
    return probe_any(f, key, size);
  uint64_t hash = elh_xxh3_words(&f->picker, form, key, size);
  if (ELH_LIKELY(!passes_first(f, layout, hash))) return false;
  return finish_at_guard(f, key, size, hash);
}

/* Prefetches, then tests with no branch on the outcome. Returns a bit for each
 * key that passed. */
ELH_INLINE uint32_t test_some(const elh_filter *f, elh_layout layout,
                              const uint64_t *hashes, size_t count,
                              bool *restrict answers) {
  uint32_t passed = 0;
#ifdef VECTOR
  if (layout == ELH_LAYOUT_LINE) {
    passed = test_lines(f, hashes, count);
    store_answers(passed, count, answers);
    return passed;
  }
#endif
  for (size_t i = 0; i < count; i++)
    __builtin_prefetch(locate(f, layout, hashes[i]));
  for (size_t i = count; i-- > 0;) {
    answers[i] = passes_first(f, layout, hashes[i]);
    passed = 2 * passed + answers[i];
  }
  return passed;
}

ELH_INLINE void block_answer_some(const elh_filter *f, elh_layout layout,
                                  bool learned, const elh_key *const *keys,
                                  const uint64_t *hashes, size_t count,
                                  bool *answers) {
  uint32_t passed = test_some(f, layout, hashes, count, answers);
  for (; learned && passed; passed &= passed - 1) {
    int i = __builtin_ctz(passed);
    answers[i] = finish_at_guard(f, keys[i]->data, keys[i]->size, hashes[i]);
  }
}

static bool block_probe_general(const elh_filter *f, const void *key,
                                size_t size) {
  return --elh_thread_tally()->countdown < 0 ? probe_sampled(f, key, size)
                                             : probe_any(f, key, size);
}

static void block_batch_general(const elh_filter *f, const elh_key *const *keys,
                                size_t count, bool *answers) {
  for (size_t some = 0; count > 0;
       count -= some, keys += some, answers += some) {
    some = elh_min(count, ELH_BATCH);
    uint64_t hashes[ELH_BATCH];
    for (size_t i = 0; i < some; i++) {
      hashes[i] = hash_any(f, keys[i]->data, keys[i]->size);
      __builtin_prefetch(locate(f, (elh_layout)f->layout, hashes[i]));
    }
    for (size_t i = 0; i < some; i++)
      answers[i] = finish_any(f, keys[i]->data, keys[i]->size, hashes[i]);
    count_batch(f, keys, some);
  }
}
