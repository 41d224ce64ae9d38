/* The body of every CPU path. The file that includes this defines:
 *   KERNELS           the name of the table to export
 *   test_lanes()      whether `count` Bloom probes of a hash all hit
 *   eight_parities()  a bit for each of 8 words at `low` and 8 at `high`: the
 *                     parity of the pair, under the halves of a 64-bit mask
 * With VECTOR it also has bloom_vector.h, and with ELH_WIDE
 * hash/xxh3_batch_avx512.h. */
#include "filter/probe/hashing.h"

#include "filter/probe/band_kernels.h"
#include "filter/probe/block_kernels.h"

static elh_verdict judge(const elh_filter *f, uint64_t primary,
                         uint64_t whole) {
  return f->layout == ELH_LAYOUT_BAND ? band_judge(f, primary, whole)
                                      : block_judge(f, primary, whole);
}

static ELH_NOINLINE bool probe_with_any_tally(const elh_filter *f,
                                              const void *key, size_t size) {
  if (--elh_thread_tally()->countdown < 0) return probe_sampled(f, key, size);
  return f->layout == ELH_LAYOUT_BAND ? band_probe_any(f, key, size)
                                      : probe_any(f, key, size);
}

ELH_INLINE bool probe(const elh_filter *f, const void *key, size_t size,
                      elh_layout layout, unsigned form) {
  elh_tally *tally = elh_tally_place();
  if (!elh_tally_is_own(tally)) return probe_with_any_tally(f, key, size);
  if (ELH_UNLIKELY(--tally->countdown < 0)) return probe_sampled(f, key, size);
  return layout == ELH_LAYOUT_BAND ? band_probe(f, key, size, form)
                                   : block_probe(f, key, size, layout, form);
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
      band_answer_some(f, keys, hashes, some, answers);
    } else {
      block_answer_some(f, layout, form > 0, keys, hashes, some, answers);
    }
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
#define ENTRIES(layout, kind)                          \
  [ELH_LAYOUT_##layout] = {{EACH_FORM(ENTRY, layout)}, \
                           {kind##_probe_general, kind##_batch_general}}

EACH_FORM(SPECIALISE, LINE)
EACH_FORM(SPECIALISE, WORD)
EACH_FORM(SPECIALISE, XOR)
EACH_FORM(SPECIALISE, BAND)

const elh_kernels KERNELS = {{ENTRIES(LINE, block), ENTRIES(WORD, block),
                              ENTRIES(XOR, block), ENTRIES(BAND, band)},
                             hash_whole,
                             hash_costly,
                             judge};
