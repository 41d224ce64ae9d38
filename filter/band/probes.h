/* The probes of layout=band: paths/body.h lists what they are. A probe works
 * out a key's first eight columns at once, which settles all but one miss in
 * 256. Its one other branch is whether the key was bumped. */
#include "filter/band/dense.h"
#include "filter/band/parities.h"

/* Eight columns from `from` on, of which any past the width are arbitrary.
 * REQUIRES: 32 bytes can be read there, in the tile after the slot's. */
ELH_INLINE uint32_t band_eight(const elh_band *band, size_t slot, uint32_t row,
                               size_t from) {
  const uint8_t *low = elh_band_tile(band, slot / ELH_BAND_ROW) + 4 * from;
  return eight_parities(low, low + elh_band_stride(band, slot / ELH_BAND_ROW),
                        (uint64_t)row << slot % ELH_BAND_ROW);
}

/* The columns in which the band differs from the equation. It stops at the
 * first eight that have any. */
ELH_INLINE uint32_t band_mismatch(const elh_band *band, elh_band_equation e) {
  size_t tile = e.slot / ELH_BAND_ROW;
  size_t width = elh_band_width(band, tile);
  uint32_t tested = (1U << width) - 1;
  if (ELH_UNLIKELY(band->end - elh_band_tile(band, tile + 1) <
                   (ptrdiff_t)(4 * width + 28)))
    return (elh_band_value(band, e.slot, e.row, width) ^ e.fingerprint) &
           tested;
  uint32_t mismatch = 0;
  for (size_t from = 0; mismatch == 0 && from < width; from += 8) {
    mismatch =
        ((band_eight(band, e.slot, e.row, from) << from) ^ e.fingerprint) &
        tested & 0xffU << from;
  }
  return mismatch;
}

/* For any width and any tile. Out of line, since the quick probes seldom need
 * it. */
static ELH_NOINLINE bool band_holds(const elh_band *band, elh_band_equation e) {
  return band_mismatch(band, e) == 0;
}

/* Finishes with a key, given its first eight columns. At the usual widths the
 * last eight cover the rest.
 * REQUIRES: the slot's tile isn't the last. */
ELH_INLINE bool band_holds_rest(const elh_band *band, elh_band_equation e,
                                uint32_t eight) {
  size_t from = elh_band_width(band, e.slot / ELH_BAND_ROW) - 8;
  if (ELH_UNLIKELY(from > 8)) return band_holds(band, e);
  return (uint8_t)((eight ^ e.fingerprint) |
                   (band_eight(band, e.slot, e.row, from) ^
                    e.fingerprint >> from)) == 0;
}

/* For a key that the first layer bumped. */
ELH_INLINE bool band_follow(const elh_band *band, elh_band_equation e) {
  e = elh_band_later(band, e);
  if (ELH_UNLIKELY(band->width < 8 || e.slot / ELH_BAND_ROW + 1 == band->tiles))
    return band_holds(band, e);
  uint32_t eight = band_eight(band, e.slot, e.row, 0);
  return (uint8_t)(eight ^ e.fingerprint) == 0 &&
         band_holds_rest(band, e, eight);
}

static ELH_NOINLINE bool band_holds_bumped(const elh_band *band,
                                           elh_band_equation e) {
  return band_follow(band, e);
}

/* These two are for a whole key's hash. They work its equation out again, so
 * that the quick probe needn't keep it. */

static ELH_NOINLINE bool band_whole_bumped(const elh_filter *f, uint64_t hash) {
  return band_follow(&f->band, elh_band_equation_of(hash, 0, f->band.starts));
}

static ELH_NOINLINE bool band_whole_rest(const elh_filter *f, uint64_t hash,
                                         uint32_t eight) {
  return band_holds_rest(&f->band,
                         elh_band_equation_of(hash, 0, f->band.starts), eight);
}

ELH_INLINE elh_band_equation band_first(const elh_filter *f, uint64_t primary,
                                        uint64_t whole) {
  return (elh_band_equation){elh_reduce(primary, f->band.starts),
                             elh_band_row(primary),
                             elh_band_guarded(primary, whole, f->probes)};
}

static ELH_NOINLINE elh_verdict band_judge(const elh_filter *f,
                                           uint64_t primary, uint64_t whole) {
  const elh_band *band = &f->band;
  elh_band_equation e = band_first(f, primary, whole);
  bool holds = false;
  if (band->dense_slots > 0) {
    holds = elh_dense_holds(band, whole);
  } else if (band->layers == 0) {
    holds = band_holds(band, elh_band_last_equation(band, whole, 0));
  } else if (elh_band_is_bumped(band->codes, e.slot)) {
    holds = band_holds_bumped(band, e);
  } else {
    uint32_t mismatch = band_mismatch(band, e);
    if (mismatch != 0 && keep_low(mismatch, f->probes) == 0)
      return ELH_REJECTED_AT_GUARD;
    holds = mismatch == 0;
  }
  return holds ? ELH_PASSED : ELH_REJECTED_EARLY;
}

/* Only a guard needs the whole key's hash. */
ELH_INLINE elh_band_equation band_first_of_key(const elh_filter *f,
                                               const void *key, size_t size,
                                               uint64_t primary) {
  return band_first(f, primary,
                    f->guard > 0 ? hash_costly(key, size) : primary);
}

static ELH_NOINLINE bool band_bumped(const elh_filter *f, const void *key,
                                     size_t size, uint64_t primary) {
  return band_holds_bumped(&f->band, band_first_of_key(f, key, size, primary));
}

/* For a key whose learned bits matched. */
static ELH_NOINLINE bool band_at_guard(const elh_filter *f, const void *key,
                                       size_t size, uint64_t primary,
                                       uint32_t eight) {
  elh_band_equation e = band_first_of_key(f, key, size, primary);
  bool passed = band_holds_rest(&f->band, e, eight);
  elh_thread_tally()->guard_rejections += !passed && f->guard > 0;
  return passed;
}

/* For a small block. */
static bool band_probe_irregular(const elh_filter *f, const void *key,
                                 size_t size) {
  if (--elh_thread_tally()->countdown < 0) return probe_sampled(f, key, size);
  uint64_t whole = hash_whole(key, size);
  elh_verdict verdict =
      band_judge(f, elh_xxh3_given_whole(&f->picker, key, size, whole), whole);
  elh_thread_tally()->guard_rejections += verdict == ELH_REJECTED_AT_GUARD;
  return verdict == ELH_PASSED;
}

static void band_batch_irregular(const elh_filter *f,
                                 const elh_key *const *keys, size_t count,
                                 bool *answers) {
  for (size_t i = 0; i < count; i++)
    answers[i] = band_probe_irregular(f, keys[i]->data, keys[i]->size);
}

/* The rest need a first layer that band_eight() can read. Their layout is
 * always the band. */

ELH_INLINE bool band_answer(const elh_filter *f, elh_layout layout,
                            bool learned, const void *key, size_t size,
                            uint64_t hash) {
  (void)layout;
  const elh_band *band = &f->band;
  elh_band_equation e = elh_band_equation_of(hash, 0, band->starts);
  if (ELH_UNLIKELY(elh_band_is_bumped(band->codes, e.slot)))
    return learned ? band_bumped(f, key, size, hash)
                   : band_whole_bumped(f, hash);
  uint32_t value = band_eight(band, e.slot, e.row, 0);
  if (ELH_LIKELY((value ^ e.fingerprint) & band->first_bits)) return false;
  return learned ? band_at_guard(f, key, size, hash, value)
                 : band_whole_rest(f, hash, value);
}

/* Prefetches, then tests with no branch on the outcome, and only then goes back
 * to the few keys that need more. */
static void band_answer_some(const elh_filter *f, elh_layout layout,
                             bool learned, const elh_key *const *keys,
                             const uint64_t *hashes, size_t count,
                             bool *answers) {
  (void)layout;
  const elh_band *band = &f->band;
  const uint8_t *lows[ELH_BATCH];
  const uint8_t *highs[ELH_BATCH];
  uint64_t masks[ELH_BATCH];
  uint32_t values[ELH_BATCH];
  uint32_t bumped = 0;
  uint32_t matched = 0;
  for (size_t i = count; i-- > 0;) {
    size_t slot = elh_reduce(hashes[i], band->starts);
    lows[i] = elh_band_tile(band, slot / ELH_BAND_ROW);
    highs[i] = lows[i] + elh_band_stride(band, slot / ELH_BAND_ROW);
    __builtin_prefetch(lows[i]);
    __builtin_prefetch(highs[i] + 31);
    masks[i] = (uint64_t)elh_band_row(hashes[i]) << slot % ELH_BAND_ROW;
    bumped = 2 * bumped + elh_band_is_bumped(band->codes, slot);
  }
  const uint32_t first_bits = band->first_bits;
  for (size_t i = count; i-- > 0;) {
    values[i] = eight_parities(lows[i], highs[i], masks[i]);
    matched = 2 * matched + (((values[i] ^ elh_band_fingerprint(hashes[i])) &
                              first_bits) == 0);
  }
  memset(answers, false, count);
  for (matched &= ~bumped; matched; matched &= matched - 1) {
    int i = __builtin_ctz(matched);
    answers[i] = learned ? band_at_guard(f, keys[i]->data, keys[i]->size,
                                         hashes[i], values[i])
                         : band_whole_rest(f, hashes[i], values[i]);
  }
  for (; bumped; bumped &= bumped - 1) {
    int i = __builtin_ctz(bumped);
    answers[i] = learned
                     ? band_bumped(f, keys[i]->data, keys[i]->size, hashes[i])
                     : band_whole_bumped(f, hashes[i]);
  }
}
