/* Comparing entries, and abbreviating keys so that most comparisons touch no
 * entry at all. */
#ifndef ELH_MEMTABLE_ORDER_H
#define ELH_MEMTABLE_ORDER_H

#include "base/util/bytes.h"
#include "memtable/host.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { ELH_TAG_BYTES = 8 };

/* The user key of an internal key, less any timestamp. */
ELH_INLINE elh_key elh_bare_key(const elh_memtable_host *host, elh_key key) {
  return (elh_key){
      key.data,
      key.size - elh_min(key.size, ELH_TAG_BYTES + host->timestamp_size)};
}

ELH_INLINE elh_key elh_entry_bare_key(const elh_memtable_host *host,
                                      const char *entry) {
  return elh_bare_key(host, elh_entry_key(entry));
}

/* memcmp, with no call for the short keys where that would be most of the cost.
 * REQUIRES: 8 more bytes can be read after each, as after any user key.
 * ASan checks that. */
ELH_INLINE int elh_compare_bytes(const uint8_t *a, const uint8_t *b,
                                 size_t size) {
  if (size > 32) return memcmp(a, b, size);
  for (size_t at = 0; at < size; at += 8) {
    uint64_t x = elh_load64(a + at);
    uint64_t y = elh_load64(b + at);
    if (x == y) continue;
    if (at + (size_t)__builtin_ctzll(x ^ y) / 8 >= size) break;
    return __builtin_bswap64(x) < __builtin_bswap64(y) ? -1 : 1;
  }
  return 0;
}

ELH_INLINE bool elh_entry_has_key(const elh_memtable_host *host,
                                  const char *entry, elh_key bare) {
  elh_key own = elh_entry_bare_key(host, entry);
  return own.size == bare.size &&
         elh_compare_bytes(own.data, bare.data, own.size) == 0;
}

ELH_INLINE uint64_t elh_sequence_of(elh_key key) {
  return elh_load64((const char *)key.data + key.size - ELH_TAG_BYTES) >> 8;
}

/* For an entry with the same bare key as `key`: newer entries come first. */
ELH_INLINE int elh_compare_versions(const elh_memtable_host *host,
                                    const char *entry, elh_key key) {
  if (host->timestamp_size > 0) return host->compare(host->context, entry, key);
  uint64_t a = elh_sequence_of(elh_entry_key(entry));
  uint64_t b = elh_sequence_of(key);
  return (a < b) - (a > b);
}

/* A place in the order: just before an internal key, or just after it. */
typedef struct elh_place {
  elh_key key;
  elh_key bare;
  bool after;
  bool met;     /* set once an entry equal to the key was seen */
  bool extends; /* it is likely to follow the keys that it ties with */
} elh_place;

ELH_INLINE elh_place elh_place_of(const elh_memtable_host *host, elh_key key,
                                  bool after) {
  return (elh_place){key, elh_bare_key(host, key), after, false, false};
}

/* Orders an entry against a bare key. REQUIRES: the order is known. */
ELH_INLINE int elh_compare_bare(const elh_memtable_host *host,
                                const char *entry, elh_key bare) {
  assert(host->order != ELH_ORDER_UNKNOWN);
  elh_key own = elh_entry_bare_key(host, entry);
  int order =
      elh_compare_bytes(own.data, bare.data, elh_min(own.size, bare.size));
  if (order == 0) order = (own.size > bare.size) - (own.size < bare.size);
  return host->order == ELH_ORDER_BYTES ? order : (order < 0) - (order > 0);
}

ELH_INLINE int elh_compare_entry(const elh_memtable_host *host,
                                 const char *entry, const elh_place *place) {
  if (host->order == ELH_ORDER_UNKNOWN)
    return host->compare(host->context, entry, place->key);
  int order = elh_compare_bare(host, entry, place->bare);
  return order != 0 ? order : elh_compare_versions(host, entry, place->key);
}

ELH_INLINE bool elh_precedes(const elh_memtable_host *host, const char *entry,
                             elh_place *place) {
  int order = elh_compare_entry(host, entry, place);
  place->met |= order == 0;
  return order < (int)place->after;
}

/* Maps keys to 32 bits, keeping their order but for ties: the four bytes after
 * a prefix that a page's keys share, or the eight decimal digits. */
typedef struct elh_abbreviator {
  const uint8_t *model; /* a key that has the prefix */
  uint32_t prefix;
  uint32_t
      known : 31; /* bytes that every key that belongs in the page shares */
  uint32_t digits : 1;
} elh_abbreviator;

/* The eight bytes from `at` on, the first highest, and zero past the key's end.
 * The load may reach into the tag, which the mask then drops. */
ELH_INLINE uint64_t elh_word_from(elh_key bare, size_t at) {
  uint64_t word = __builtin_bswap64(elh_load64((const char *)bare.data + at));
  size_t left = bare.size - at;
  return left >= 8 ? word : word & ~(UINT64_MAX >> 8 * left);
}

/* The high halves of a word's bytes, where they aren't a digit's. */
ELH_INLINE uint64_t elh_non_digits(uint64_t word) {
  return (word & UINT64_C(0xf0f0f0f0f0f0f0f0)) ^ UINT64_C(0x3030303030303030);
}

/* The low halves. From the first byte that is no digit on, they are all ones if
 * it is above the digits and zero if it is below, which keeps the order. */
ELH_INLINE uint32_t elh_pack_digits(uint64_t word) {
  uint64_t others = elh_non_digits(word);
  if (others != 0) {
    uint64_t rest = UINT64_MAX >> (__builtin_clzll(others) & ~7);
    word = (word & rest) > rest / 4 ? word | rest : word & ~rest;
  }
  word &= UINT64_C(0x0f0f0f0f0f0f0f0f);
  word = (word | word >> 4) & UINT64_C(0x00ff00ff00ff00ff);
  word = (word | word >> 8) & UINT64_C(0x0000ffff0000ffff);
  return (uint32_t)(word | word >> 16);
}

/* Signed, because that is what SSE2 can compare. */
ELH_INLINE int32_t elh_abbreviate(const elh_memtable_host *host,
                                  const elh_abbreviator *by, elh_key bare) {
  if (host->order == ELH_ORDER_UNKNOWN) return 0;
  const uint8_t *bytes = bare.data;
  size_t shared = elh_min(by->prefix, bare.size);
  int side = shared > by->known
                 ? elh_compare_bytes(bytes + by->known, by->model + by->known,
                                     shared - by->known)
                 : 0;
  uint32_t value = side > 0 ? UINT32_MAX : 0;
  if (side == 0 && shared == by->prefix) {
    uint64_t word = elh_word_from(bare, shared);
    value = by->digits ? elh_pack_digits(word) : (uint32_t)(word >> 32);
  }
  if (host->order == ELH_ORDER_REVERSE_BYTES) value = ~value;
  return (int32_t)(value ^ 0x80000000);
}

/* The length of the prefix that two entries' bare keys share; 0 if the order is
 * unknown. */
static inline uint32_t elh_shared_prefix(const elh_memtable_host *host,
                                         const char *a, const char *b) {
  if (host->order == ELH_ORDER_UNKNOWN) return 0;
  elh_key x = elh_entry_bare_key(host, a);
  elh_key y = elh_entry_bare_key(host, b);
  size_t limit = elh_min(x.size, y.size);
  for (size_t at = 0; at < limit; at += 8) {
    uint64_t difference = elh_load64((const char *)x.data + at) ^
                          elh_load64((const char *)y.data + at);
    if (difference != 0)
      return (uint32_t)elh_min(at + (size_t)__builtin_ctzll(difference) / 8,
                               limit);
  }
  return (uint32_t)limit;
}

#endif
