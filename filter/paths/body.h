/* The body of every CPU path. The file that includes this defines KERNELS, the
 * name of the table to export, and which instructions to use.
 *
 * It counts and hashes the keys, for each form of plan. The rest is in each
 * layout's FOLDER/probes.h:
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
#define JUDGE(LAYOUT, name, folder, frame) \
  if (f->layout == ELH_LAYOUT_##LAYOUT)    \
    return folder##_judge(f, primary, whole);
  ELH_EACH_LAYOUT(JUDGE)
  return ELH_PASSED;
}

ELH_INLINE bool answer(const elh_filter *f, elh_layout layout, bool learned,
                       const void *key, size_t size, uint64_t hash) {
#define ANSWER(LAYOUT, name, folder, frame) \
  if (layout == ELH_LAYOUT_##LAYOUT)        \
    return folder##_answer(f, ELH_LAYOUT_##LAYOUT, learned, key, size, hash);
  ELH_EACH_LAYOUT(ANSWER)
  return true;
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
#define ANSWER_SOME(LAYOUT, name, folder, frame) \
  if (layout == ELH_LAYOUT_##LAYOUT)             \
    folder##_answer_some(f, layout, form > 0, keys, hashes, some, answers);
    ELH_EACH_LAYOUT(ANSWER_SOME)
    count_batch(f, keys, some);
  }
}

/* Aligned, so that a probe spans few cache lines wherever it is linked. */
#define SPECIALISE(layout, form)                                             \
  static __attribute__((aligned(64))) bool probe_##layout##form(             \
      const elh_filter *f, const void *key, size_t size) {                   \
    return probe(f, key, size, ELH_LAYOUT_##layout, form);                   \
  }                                                                          \
  static void batch_##layout##form(const elh_filter *f,                      \
                                   const elh_key *const *keys, size_t count, \
                                   bool *answers) {                          \
    probe_batch(f, keys, count, answers, ELH_LAYOUT_##layout, form);         \
  }
#define ENTRY(layout, form) {probe_##layout##form, batch_##layout##form},
#define EACH_FORM(X, l) X(l, 0) X(l, 1) X(l, 2) X(l, 3) X(l, 4) X(l, 5) X(l, 6)
#define SPECIALISE_ALL(LAYOUT, name, folder, frame) \
  EACH_FORM(SPECIALISE, LAYOUT)
#define ENTRIES(LAYOUT, name, folder, frame) \
  [ELH_LAYOUT_##                             \
      LAYOUT] = {{EACH_FORM(ENTRY, LAYOUT)}, \
                 {folder##_probe_irregular, folder##_batch_irregular}},

ELH_EACH_LAYOUT(SPECIALISE_ALL)

const elh_kernels KERNELS = {
    {ELH_EACH_LAYOUT(ENTRIES)}, hash_whole, hash_costly, judge};
