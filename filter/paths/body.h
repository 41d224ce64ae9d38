/* The body of every CPU path. The file that includes this defines KERNELS, the
 * name of the table to export, and which instructions to use.
 *
 * It counts and hashes the keys, for each form of plan. The rest is in each
 * layout's FOLDER/probes.h, where FOLDER is band, bloom or xor:
 *   FOLDER_answer()           for a key, given the hash of its plan
 *   FOLDER_answer_some()      the same for up to ELH_BATCH keys
 *   FOLDER_judge()            see elh_kernels
 *   FOLDER_probe_irregular(), FOLDER_batch_irregular()
 *                             whole probes, for a block that those can't read
 * The rare cases are calls in tail position, so the common one needs no frame.
 */
#include "filter/band/probes.h"
#include "filter/bloom/probes.h"
#include "filter/xor/probes.h"

static elh_verdict judge(const elh_filter *f, uint64_t primary,
                         uint64_t whole) {
  if (f->layout == ELH_LAYOUT_BAND) return band_judge(f, primary, whole);
  if (f->layout == ELH_LAYOUT_XOR) return xor_judge(f, primary, whole);
  return bloom_judge(f, primary, whole);
}

ELH_INLINE bool answer(const elh_filter *f, elh_layout layout, bool learned,
                       const void *key, size_t size, uint64_t hash) {
  switch (layout) {
    case ELH_LAYOUT_BAND:
      return band_answer(f, ELH_LAYOUT_BAND, learned, key, size, hash);
    case ELH_LAYOUT_XOR:
      return xor_answer(f, ELH_LAYOUT_XOR, learned, key, size, hash);
    case ELH_LAYOUT_LINE:
      return bloom_answer(f, ELH_LAYOUT_LINE, learned, key, size, hash);
    default:
      return bloom_answer(f, ELH_LAYOUT_WORD, learned, key, size, hash);
  }
}

/* For any layout, form and thread. */
ELH_INLINE bool count_and_answer(const elh_filter *f, const void *key,
                                 size_t size, uint64_t hash) {
  if (--elh_thread_tally()->countdown < 0) return probe_sampled(f, key, size);
  elh_layout layout = (elh_layout)f->layout;
  return f->picker.count > 0 ? answer(f, layout, true, key, size, hash)
                             : answer(f, layout, false, key, size, hash);
}

/* For a thread whose tally isn't at home. */
static ELH_NOINLINE bool probe_hashed(const elh_filter *f, const void *key,
                                      size_t size, uint64_t hash) {
  return count_and_answer(f, key, size, hash);
}

/* For a key that is too long or too short for its form. */
static ELH_NOINLINE bool probe_any(const elh_filter *f, const void *key,
                                   size_t size) {
  return count_and_answer(
      f, key, size,
      f->picker.count > 0 ? hash_any(f, key, size) : hash_whole(key, size));
}

/* The key is read before the tally is written. Some machines won't let a load
 * pass a store whose address is still being worked out. */
ELH_INLINE bool probe(const elh_filter *f, const void *key, size_t size,
                      elh_layout layout, unsigned form) {
  if (form == 0 ? size > INLINE_BYTES
                : ELH_UNLIKELY(!elh_form_reads(&f->picker, form, size)))
    return probe_any(f, key, size);
  uint64_t hash = form == 0 ? elh_xxh3_up_to_128(key, size)
                            : elh_xxh3_words(&f->picker, form, key, size);
  elh_tally *tally = elh_tally_home();
  if (!elh_tally_is_own(tally)) return probe_hashed(f, key, size, hash);
  if (ELH_UNLIKELY(--tally->countdown < 0)) return probe_sampled(f, key, size);
  return answer(f, layout, form > 0, key, size, hash);
}

ELH_INLINE void probe_batch(const elh_filter *f, const elh_key *const *keys,
                            size_t count, bool *answers, elh_layout layout,
                            unsigned form) {
  for (size_t some = 0; count > 0;
       count -= some, keys += some, answers += some) {
    some = elh_min(count, ELH_BATCH);
    uint64_t hashes[ELH_BATCH];
    for (uint32_t left = hash_some(f, form, keys, some, hashes); left;
         left &= left - 1) {
      int i = __builtin_ctz(left);
      hashes[i] = hash_any(f, keys[i]->data, keys[i]->size);
    }
    if (layout == ELH_LAYOUT_BAND) {
      band_answer_some(f, layout, form > 0, keys, hashes, some, answers);
    } else if (layout == ELH_LAYOUT_XOR) {
      xor_answer_some(f, layout, form > 0, keys, hashes, some, answers);
    } else {
      bloom_answer_some(f, layout, form > 0, keys, hashes, some, answers);
    }
    count_batch(f, keys, some);
  }
}

/* A probe and a batch for each layout and form of plan, by the names that a
 * profile shows. */
#define EACH_PAIR(X)                                                           \
  X(ELH_LAYOUT_BAND, 0, probe_band_whole, batch_band_whole)                    \
  X(ELH_LAYOUT_BAND, 1, probe_band_1, batch_band_1)                            \
  X(ELH_LAYOUT_BAND, 2, probe_band_2, batch_band_2)                            \
  X(ELH_LAYOUT_BAND, 3, probe_band_3, batch_band_3)                            \
  X(ELH_LAYOUT_BAND, 4, probe_band_4, batch_band_4)                            \
  X(ELH_LAYOUT_BAND, ELH_FORM_DIRECT_1, probe_band_direct_1,                   \
    batch_band_direct_1)                                                       \
  X(ELH_LAYOUT_BAND, ELH_FORM_DIRECT_2, probe_band_direct_2,                   \
    batch_band_direct_2)                                                       \
  X(ELH_LAYOUT_LINE, 0, probe_line_whole, batch_line_whole)                    \
  X(ELH_LAYOUT_LINE, 1, probe_line_1, batch_line_1)                            \
  X(ELH_LAYOUT_LINE, 2, probe_line_2, batch_line_2)                            \
  X(ELH_LAYOUT_LINE, 3, probe_line_3, batch_line_3)                            \
  X(ELH_LAYOUT_LINE, 4, probe_line_4, batch_line_4)                            \
  X(ELH_LAYOUT_LINE, ELH_FORM_DIRECT_1, probe_line_direct_1,                   \
    batch_line_direct_1)                                                       \
  X(ELH_LAYOUT_LINE, ELH_FORM_DIRECT_2, probe_line_direct_2,                   \
    batch_line_direct_2)                                                       \
  X(ELH_LAYOUT_WORD, 0, probe_word_whole, batch_word_whole)                    \
  X(ELH_LAYOUT_WORD, 1, probe_word_1, batch_word_1)                            \
  X(ELH_LAYOUT_WORD, 2, probe_word_2, batch_word_2)                            \
  X(ELH_LAYOUT_WORD, 3, probe_word_3, batch_word_3)                            \
  X(ELH_LAYOUT_WORD, 4, probe_word_4, batch_word_4)                            \
  X(ELH_LAYOUT_WORD, ELH_FORM_DIRECT_1, probe_word_direct_1,                   \
    batch_word_direct_1)                                                       \
  X(ELH_LAYOUT_WORD, ELH_FORM_DIRECT_2, probe_word_direct_2,                   \
    batch_word_direct_2)                                                       \
  X(ELH_LAYOUT_XOR, 0, probe_xor_whole, batch_xor_whole)                       \
  X(ELH_LAYOUT_XOR, 1, probe_xor_1, batch_xor_1)                               \
  X(ELH_LAYOUT_XOR, 2, probe_xor_2, batch_xor_2)                               \
  X(ELH_LAYOUT_XOR, 3, probe_xor_3, batch_xor_3)                               \
  X(ELH_LAYOUT_XOR, 4, probe_xor_4, batch_xor_4)                               \
  X(ELH_LAYOUT_XOR, ELH_FORM_DIRECT_1, probe_xor_direct_1, batch_xor_direct_1) \
  X(ELH_LAYOUT_XOR, ELH_FORM_DIRECT_2, probe_xor_direct_2, batch_xor_direct_2)

/* Aligned, so that a probe spans few cache lines wherever it is linked. */
#define DEFINE_PAIR(layout, form, single, batch)                     \
  static __attribute__((aligned(64))) bool single(                   \
      const elh_filter *f, const void *key, size_t size) {           \
    return probe(f, key, size, layout, form);                        \
  }                                                                  \
  static void batch(const elh_filter *f, const elh_key *const *keys, \
                    size_t count, bool *answers) {                   \
    probe_batch(f, keys, count, answers, layout, form);              \
  }
EACH_PAIR(DEFINE_PAIR)

#define LIST_PAIR(layout, form, single, batch) [layout][form] = {single, batch},

const elh_kernels KERNELS = {
    .by_form = {EACH_PAIR(LIST_PAIR)},
    .irregular =
        {[ELH_LAYOUT_BAND] = {band_probe_irregular, band_batch_irregular},
         [ELH_LAYOUT_LINE] = {bloom_probe_irregular, bloom_batch_irregular},
         [ELH_LAYOUT_WORD] = {bloom_probe_irregular, bloom_batch_irregular},
         [ELH_LAYOUT_XOR] = {xor_probe_irregular, xor_batch_irregular}},
    .hash_whole = hash_whole,
    .hash_long = hash_long,
    .judge = judge};
