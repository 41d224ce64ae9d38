/* The probes of layout=xor: paths/body.h lists what they are. */
#include "filter/probing.h"
#include "filter/xor/groups.h"

ELH_INLINE const uint8_t *xor_descriptor(const elh_filter *f, uint64_t hash) {
  return f->body + ELH_XOR_DESCRIPTORS +
         elh_xor_group(hash, f->units) * ELH_DESCRIPTOR_BYTES;
}

/* Where `fingerprint` differs from what the group holds for `hash`. */
ELH_INLINE uint32_t xor_mismatch(const elh_filter *f, uint64_t hash,
                                 uint64_t fingerprint) {
  elh_group group = elh_group_load(xor_descriptor(f, hash));
  return keep_low(elh_group_query(f->body, group, hash) ^ (uint32_t)fingerprint,
                  group.width);
}

ELH_INLINE bool xor_passes_first(const elh_filter *f, uint64_t hash) {
  return keep_low(xor_mismatch(f, hash, hash), f->probes) == 0;
}

ELH_INLINE bool xor_passes_guard(const elh_filter *f, uint64_t primary,
                                 uint64_t whole) {
  return xor_mismatch(f, primary, whole) >> f->probes == 0 ||
         elh_xor_is_exception(f->body, whole);
}

static elh_verdict xor_judge(const elh_filter *f, uint64_t primary,
                             uint64_t whole) {
  if (!xor_passes_first(f, primary)) return ELH_REJECTED_EARLY;
  if (f->guard == 0) return ELH_PASSED;
  return xor_passes_guard(f, primary, whole) ? ELH_PASSED
                                             : ELH_REJECTED_AT_GUARD;
}

static ELH_NOINLINE bool xor_at_guard(const elh_filter *f, const void *key,
                                      size_t size, uint64_t primary) {
  return f->guard == 0 ||
         count_at_guard(xor_passes_guard(f, primary, hash_long(key, size)));
}

ELH_INLINE bool xor_answer(const elh_filter *f, elh_layout layout, bool learned,
                           const void *key, size_t size, uint64_t hash) {
  (void)layout;
  if (!learned) return xor_passes_first(f, hash);
  return ELH_UNLIKELY(xor_passes_first(f, hash)) &&
         xor_at_guard(f, key, size, hash);
}

/* Prefetches, then tests with no branch on the outcome. */
ELH_INLINE void xor_answer_some(const elh_filter *f, elh_layout layout,
                                bool learned, const elh_key *const *keys,
                                const uint64_t *hashes, size_t count,
                                bool *restrict answers) {
  (void)layout;
  for (size_t i = 0; i < count; i++)
    __builtin_prefetch(xor_descriptor(f, hashes[i]));
  uint32_t passed = 0;
  for (size_t i = count; i-- > 0;) {
    answers[i] = xor_passes_first(f, hashes[i]);
    passed = 2 * passed + answers[i];
  }
  for (; learned && passed; passed &= passed - 1) {
    int i = __builtin_ctz(passed);
    answers[i] = xor_at_guard(f, keys[i]->data, keys[i]->size, hashes[i]);
  }
}

/* No block of this layout is irregular. */
#define xor_probe_irregular NULL
#define xor_batch_irregular NULL
