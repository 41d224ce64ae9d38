#include "filter/hash_list.h"

#include <stdlib.h>

enum { LOOK_AHEAD = 32, CACHED_WORDS = 1 << 16 };

bool elh_hashes_grow(elh_hashes *hashes) {
  if (hashes->chunk_count == hashes->chunk_capacity) {
    size_t capacity = elh_max(16, 2 * hashes->chunk_capacity);
    uint64_t **chunks = realloc(hashes->chunks, capacity * sizeof *chunks);
    if (!chunks) return false;
    hashes->chunks = chunks;
    hashes->chunk_capacity = capacity;
  }
  uint64_t *chunk = malloc(ELH_CHUNK_WORDS * sizeof *chunk);
  if (!chunk) return false;
  hashes->chunks[hashes->chunk_count++] = chunk;
  return true;
}

void elh_hashes_clear(elh_hashes *hashes, bool paired) {
  hashes->count = 0;
  hashes->checksum = 0;
  hashes->paired = paired;
  hashes->primary = paired;
}

void elh_hashes_free(elh_hashes *hashes) {
  for (size_t i = 0; i < hashes->chunk_count; i++) free(hashes->chunks[i]);
  free(hashes->chunks);
  *hashes = (elh_hashes){0};
}

static int ascending(const void *a, const void *b) {
  uint64_t x = elh_load64(a);
  uint64_t y = elh_load64(b);
  return (x > y) - (x < y);
}

void elh_sort_hashes(uint64_t *hashes, size_t count) {
  if (count > 0) qsort(hashes, count, sizeof *hashes, ascending);
}

bool elh_hashes_intact(const elh_hashes *hashes) {
  uint64_t sum = 0;
  for (size_t i = 0; i < hashes->count; i++) {
    const uint64_t *entry = elh_hashes_at(hashes, i);
    sum += entry[0] + entry[hashes->paired];
  }
  return sum == hashes->checksum;
}

/* A hash set of every key would be slow and large. Instead one pass through a
 * small Bloom filter finds the suspects, which are the repeats and under 1%
 * more. A second gathers the keys that share a suspect's hash, to be sorted. */
typedef struct sieve {
  uint64_t *words;
  size_t size;
} sieve;

ELH_INLINE uint64_t *sieve_word(sieve s, uint64_t hash) {
  return s.words + elh_reduce(hash, s.size);
}

ELH_INLINE uint64_t sieve_bits(uint64_t hash) {
  const uint64_t one = 1;
  return one << (hash & 63) | one << (hash >> 6 & 63) |
         one << (hash >> 12 & 63);
}

/* Returns how many there are, which is over `limit` if they don't fit. */
static size_t find_suspects(const elh_hashes *hashes, sieve seen,
                            uint64_t *suspects, size_t limit) {
  size_t found = 0;
  for (size_t i = 0; i < hashes->count; i += elh_hashes_per_chunk(hashes)) {
    const uint64_t *end = elh_hashes_chunk_end(hashes, i);
    for (const uint64_t *at = elh_hashes_at(hashes, i); at < end; at += 2) {
      if (seen.size > CACHED_WORDS && end - at > LOOK_AHEAD)
        __builtin_prefetch(sieve_word(seen, at[LOOK_AHEAD + 1]));
      uint64_t *word = sieve_word(seen, at[1]);
      uint64_t before = *word;
      *word |= sieve_bits(at[1]);
      if (ELH_LIKELY(*word != before)) continue;
      if (found == limit) return limit + 1;
      suspects[found++] = at[1];
    }
  }
  return found;
}

typedef struct entry {
  uint64_t whole;
  uint64_t learned;
} entry;

static size_t gather(const elh_hashes *hashes, sieve wanted, entry *entries,
                     size_t limit) {
  size_t found = 0;
  for (size_t i = 0; i < hashes->count; i += elh_hashes_per_chunk(hashes)) {
    const uint64_t *end = elh_hashes_chunk_end(hashes, i);
    for (const uint64_t *at = elh_hashes_at(hashes, i); at < end; at += 2) {
      if (ELH_LIKELY(sieve_bits(at[1]) & ~*sieve_word(wanted, at[1]))) continue;
      if (found == limit) return limit + 1;
      entries[found++] = (entry){at[0], at[1]};
    }
  }
  return found;
}

static int by_learned_then_whole(const void *a, const void *b) {
  const entry *x = a;
  const entry *y = b;
  if (x->learned != y->learned) return x->learned < y->learned ? -1 : 1;
  return (x->whole > y->whole) - (x->whole < y->whole);
}

static uint64_t count_pairs(entry *entries, size_t count) {
  qsort(entries, count, sizeof *entries, by_learned_then_whole);
  uint64_t pairs = 0;
  uint64_t earlier = 0;
  for (size_t i = 1; i < count; i++) {
    if (entries[i].learned != entries[i - 1].learned) {
      earlier = 0;
    } else if (entries[i].whole != entries[i - 1].whole) {
      pairs += ++earlier;
    }
  }
  return pairs;
}

/* False if memory ran out. */
static bool count_among(const elh_hashes *hashes, const uint64_t *suspects,
                        size_t count, size_t limit, uint64_t *collisions) {
  /* Little of the room for entries is ever touched. */
  sieve wanted = {NULL, count + 1};
  wanted.words = malloc(wanted.size * sizeof(uint64_t) + limit * sizeof(entry));
  if (!wanted.words) return false;
  memset(wanted.words, 0, wanted.size * sizeof *wanted.words);
  for (size_t i = 0; i < count; i++)
    *sieve_word(wanted, suspects[i]) |= sieve_bits(suspects[i]);
  entry *entries = (entry *)(wanted.words + wanted.size);
  count = gather(hashes, wanted, entries, limit);
  if (count <= limit) *collisions = count_pairs(entries, count);
  free(wanted.words);
  return true;
}

bool elh_hashes_collisions(const elh_hashes *hashes, uint64_t *collisions) {
  size_t limit = hashes->count / 16 + 64;
  /* A large block's sieve has 10 bits a key, so that checking a plan takes no
   * more memory than the filter will. A small one's has 16, to sort less. */
  sieve seen = {NULL, elh_max(elh_min(4 * limit, CACHED_WORDS), limit * 5 / 2)};
  seen.words = calloc(seen.size, sizeof *seen.words);
  uint64_t *suspects = malloc(limit * sizeof *suspects);
  bool enough = seen.words && suspects;
  size_t count = enough ? find_suspects(hashes, seen, suspects, limit) : 0;
  free(seen.words);
  *collisions = UINT64_MAX;
  if (enough && count <= limit)
    enough = count_among(hashes, suspects, count, 2 * limit, collisions);
  free(suspects);
  return enough;
}
