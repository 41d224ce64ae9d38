/* A sole writer's last few keys, each with its newest entry. They enter the
 * hash table together, because a lone access to it waits for the TLB, even if
 * it is only a prefetch.
 *
 * A cell here is used again only once its entry is in the table. A reader
 * looks here first and there second, so it finds the entry in one of the two.
 * Whatever else it finds is a real entry too, so nothing is ever cleared. */
#ifndef ELH_MEMTABLE_RECENT_H
#define ELH_MEMTABLE_RECENT_H

#include "memtable/hash_pages.h"

/* Zero is an empty one. */
typedef struct elh_recent {
  _Alignas(ELH_CACHE_LINE) _Atomic uint16_t tags[ELH_HASH_BATCH];
  _Atomic elh_ref entries[ELH_HASH_BATCH];
  /* The writer's own. */
  size_t count;
  uint64_t hashes[ELH_HASH_BATCH];
} elh_recent;

ELH_INLINE uint16_t elh_recent_tag(uint64_t hash) {
  return (uint16_t)(hash | 1);
}

/* A bit for each cell that has the hash's tag. */
ELH_INLINE uint32_t elh_recent_matches(const elh_recent *recent,
                                       uint64_t hash) {
  uint32_t matches = 0;
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__)
  const volatile __m128i *eight = (const volatile __m128i *)recent->tags;
  /* From 32 bits, or GCC stores 16 and waits to load them as 32. */
  __m128i tag = _mm_set1_epi32((int)(elh_recent_tag(hash) * 0x10001U));
  for (size_t i = 0; i < ELH_HASH_BATCH / 16; i++) {
    matches |= (uint32_t)_mm_movemask_epi8(
                   _mm_packs_epi16(_mm_cmpeq_epi16(eight[2 * i], tag),
                                   _mm_cmpeq_epi16(eight[2 * i + 1], tag)))
               << 16 * i;
  }
  /* On x86 those loads acquire. */
  atomic_signal_fence(memory_order_acquire);
#else
  for (size_t i = 0; i < ELH_HASH_BATCH; i++) {
    uint16_t tag = atomic_load_explicit(&recent->tags[i], memory_order_acquire);
    matches |= (uint32_t)(tag == elh_recent_tag(hash)) << i;
  }
#endif
  return matches;
}

/* The newer of two entries of one key. The first may be NULL. */
ELH_INLINE const char *elh_newer_of(const elh_memtable_host *host,
                                    const char *a, const char *b) {
  return a && elh_compare_versions(host, a, elh_entry_key(b)) <= 0 ? a : b;
}

/* Sets `*newest` to the key's newest entry here, or NULL. False if another key
 * has its tag, as a damaged one would. */
ELH_INLINE bool elh_recent_find(const elh_recent *recent, const elh_pool *pool,
                                uint64_t hash, elh_key bare,
                                const char **newest) {
  const elh_memtable_host *host = &pool->host;
  *newest = NULL;
  for (uint32_t left = elh_recent_matches(recent, hash); ELH_UNLIKELY(left);
       left &= left - 1) {
    const char *entry =
        elh_pool_at(pool, atomic_load(&recent->entries[__builtin_ctz(left)]));
    if (!elh_entry_has_key(host, entry, bare)) return false;
    *newest = elh_newer_of(host, *newest, entry);
  }
  return true;
}

/* Fails as elh_hash_pages_add() does, and must not be called again then. */
ELH_INLINE elh_status elh_recent_add(elh_recent *recent, elh_hash_pages *table,
                                     uint64_t hash, elh_ref ref) {
  const elh_memtable_host *host = &table->pool->host;
  size_t at = recent->count;
  for (uint32_t left = elh_recent_matches(recent, hash) & ((1U << at) - 1);
       left; left &= left - 1) {
    _Atomic elh_ref *cell = &recent->entries[__builtin_ctz(left)];
    const char *entry = elh_pool_at(table->pool, ref);
    const char *old = elh_pool_at(
        table->pool, atomic_load_explicit(cell, memory_order_relaxed));
    if (!elh_entry_has_key(host, old, elh_entry_bare_key(host, entry)))
      continue;
    if (elh_newer_of(host, old, entry) == entry)
      atomic_store_explicit(cell, ref, memory_order_release);
    return ELH_OK;
  }
  recent->hashes[at] = hash;
  atomic_store_explicit(&recent->entries[at], ref, memory_order_release);
  atomic_store_explicit(&recent->tags[at], elh_recent_tag(hash),
                        memory_order_release);
  recent->count = (at + 1) % ELH_HASH_BATCH;
  if (ELH_LIKELY(recent->count != 0)) return ELH_OK;
  elh_ref entries[ELH_HASH_BATCH];
  for (size_t i = 0; i < ELH_HASH_BATCH; i++)
    entries[i] =
        atomic_load_explicit(&recent->entries[i], memory_order_relaxed);
  return elh_hash_pages_add_all(table, recent->hashes, entries);
}

#endif
