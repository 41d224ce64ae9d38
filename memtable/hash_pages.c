#include "memtable/hash_pages.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* A page is a ring of buckets, each a cache line that fills from its start. A
 * key is in the first bucket with room from its own, and a page is split when
 * that is over REACH away, which is at about 90% full. */
enum {
  BUCKETS = 32,
  BUCKET_SLOTS = ELH_CACHE_LINE / sizeof(uint64_t),
  PAGE_SLOTS = BUCKETS * BUCKET_SLOTS,
  REACH = 6,
  MAX_DEPTH = 26,
  MAX_TWINS = 6, /* other keys with one's tag, before the plan is blamed */
  DEPTH_MASK = ELH_CACHE_LINE - 1
};

/* A slot is zero, or a tag above an entry's address. Besides 8 bits of hash,
 * the tag has what a split needs: how far the slot is from the key's own
 * bucket, and a window of the position's bits. So only a split that uses up the
 * window, one in five, has to fetch the keys. */
enum {
  WINDOW_SHIFT = 8,
  WINDOW = 5,
  STEP_SHIFT = WINDOW_SHIFT + WINDOW,
  FAR = 7
};

typedef _Atomic uint64_t slot;

/* Directories and pages are aligned, and a link to one has its depth in the low
 * bits: how many bits of a position lead there. */
ELH_INLINE unsigned depth_of(uintptr_t link) { return link & DEPTH_MASK; }

ELH_INLINE void *target_of(uintptr_t link) {
  /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
  return (void *)(link & ~(uintptr_t)DEPTH_MASK);
}

/* Evenly loaded pages would all split at once, and be half empty at once. So
 * x + x(1 - x)/3 makes the last page twice as busy as the first, which spreads
 * both the work and the waste. */
ELH_INLINE uint32_t position_of(uint64_t hash) {
  uint64_t x = hash >> 32;
  return (uint32_t)(x + (x * (UINT32_MAX - x) >> 32) * 21845 / 65536);
}

ELH_INLINE elh_shard *shard_of(const elh_hash_pages *table, uint32_t position) {
  return &table->shards[(uint64_t)position << table->shard_bits >> 32];
}

/* The first `depth` bits of a position, after the shard's. */
ELH_INLINE size_t prefix_of(const elh_hash_pages *table, uint32_t position,
                            unsigned depth) {
  return (uint64_t)(uint32_t)(position << table->shard_bits) << depth >> 32;
}

ELH_INLINE uintptr_t page_link(const elh_hash_pages *table, uint32_t position) {
  uintptr_t directory = atomic_load(&shard_of(table, position)->directory);
  atomic_uintptr_t *links = target_of(directory);
  return atomic_load(&links[prefix_of(table, position, depth_of(directory))]);
}

ELH_INLINE size_t bucket_of(uint64_t hash, size_t step) {
  return ((hash >> 16) + step) % BUCKETS;
}

/* For a key in its own bucket, in a page of this depth. */
ELH_INLINE unsigned tag_of(const elh_hash_pages *table, uint64_t hash,
                           uint32_t position, unsigned depth) {
  size_t window = prefix_of(table, position, (depth / WINDOW + 1) * WINDOW);
  return (unsigned)(window % (1 << WINDOW)) << WINDOW_SHIFT | (uint8_t)hash;
}

ELH_INLINE unsigned tag_after(unsigned tag, size_t steps) {
  return tag | (unsigned)elh_min(steps, FAR) << STEP_SHIFT;
}

ELH_INLINE uint64_t slot_for(unsigned tag, size_t steps, const char *entry) {
  return (uint64_t)tag_after(tag, steps) << ELH_ADDRESS_BITS | (uintptr_t)entry;
}

/* Two bits for each slot of a bucket: the low one if it has the tag, and
 * the high one if it is empty. */
ELH_INLINE unsigned scan(const slot *bucket, unsigned wanted) {
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__)
  /* Each slot is loaded whole, and whoever uses one loads it again. */
  typedef float quarters __attribute__((vector_size(16), may_alias));
  const volatile quarters *four = (const volatile quarters *)bucket;
  __m128i tag = _mm_set1_epi32((int)wanted);
  __m128i found[2];
  for (size_t i = 0; i < 2; i++) {
    __m128 a = four[2 * i];
    __m128 b = four[2 * i + 1];
    __m128i lows = _mm_castps_si128(_mm_shuffle_ps(a, b, 0x88));
    __m128i highs = _mm_castps_si128(_mm_shuffle_ps(a, b, 0xdd));
    __m128i tagged = _mm_cmpeq_epi32(_mm_srli_epi32(highs, 16), tag);
    __m128i empty =
        _mm_cmpeq_epi32(_mm_or_si128(lows, highs), _mm_setzero_si128());
    found[i] =
        _mm_or_si128(_mm_srli_epi32(tagged, 16), _mm_slli_epi32(empty, 16));
  }
  return (unsigned)_mm_movemask_epi8(_mm_packs_epi16(found[0], found[1]));
#else
  unsigned bits = 0;
  for (unsigned i = 0; i < BUCKET_SLOTS; i++) {
    uint64_t value = atomic_load_explicit(&bucket[i], memory_order_acquire);
    bits |= (unsigned)(value >> ELH_ADDRESS_BITS == wanted) << 2 * i |
            (unsigned)(value == 0) << (2 * i + 1);
  }
  return bits;
#endif
}

typedef struct search {
  slot *at;       /* the key's slot, or a free one; NULL if the page is full */
  uint64_t value; /* zero if the key is absent */
  size_t steps;
  size_t twins;
} search;

/* The entry is read only if a tag matches, which a new key's seldom does. */
ELH_INLINE search find_in(const elh_memtable_host *host, slot *page,
                          uint64_t hash, unsigned tag, elh_key bare) {
  search s = {0};
  for (; s.steps < BUCKETS; s.steps++) {
    slot *bucket = page + bucket_of(hash, s.steps) * BUCKET_SLOTS;
    unsigned bits = scan(bucket, tag_after(tag, s.steps));
    for (unsigned tagged = bits & 0x5555; tagged; tagged &= tagged - 1) {
      slot *at = bucket + __builtin_ctz(tagged) / 2;
      /* Acquire pairs with the store of the slot, which follows the entry's. */
      uint64_t value = atomic_load_explicit(at, memory_order_acquire);
      if (value != 0 && elh_entry_has_key(host, elh_address_in(value), bare))
        return (search){at, value, s.steps, 0};
      s.twins += value != 0;
    }
    if (bits & 0xaaaa) {
      s.at = bucket + __builtin_ctz(bits & 0xaaaa) / 2;
      break;
    }
  }
  return s;
}

static void *allocate_lines(elh_pool *pool, size_t words) {
  return elh_pool_allocate(pool, words * sizeof(uint64_t), ELH_CACHE_LINE);
}

bool elh_hash_pages_init(elh_hash_pages *table, elh_pool *pool,
                         const elh_plan *plan, unsigned shard_bits) {
  size_t shards = (size_t)1 << shard_bits;
  *table =
      (elh_hash_pages){.pool = pool,
                       .hasher = elh_wyhasher_of(plan, elh_fresh_seed()),
                       .shard_bits = shard_bits,
                       .shards = elh_pool_allocate(
                           pool, shards * sizeof(elh_shard), ELH_CACHE_LINE)};
  for (size_t i = 0; table->shards && i < shards; i++) {
    /* Its first directory, of one link, follows the page. */
    slot *page = allocate_lines(pool, PAGE_SLOTS + 1);
    if (!page) return false;
    atomic_uintptr_t *links = (atomic_uintptr_t *)(page + PAGE_SLOTS);
    atomic_init(links, (uintptr_t)page);
    atomic_init(&table->shards[i].directory, (uintptr_t)links);
  }
  return table->shards != NULL;
}

ELH_INLINE void prefetch_bucket(const slot *page, uint64_t hash, size_t step) {
  __builtin_prefetch(page + bucket_of(hash, step) * BUCKET_SLOTS, 1);
}

void elh_hash_pages_prefetch(const elh_hash_pages *table, uint64_t hash) {
  const slot *page = target_of(page_link(table, position_of(hash)));
  prefetch_bucket(page, hash, 0);
  prefetch_bucket(page, hash, 1);
}

bool elh_hash_pages_find(const elh_hash_pages *table, uint64_t hash,
                         elh_key bare, const char **entry) {
  uint32_t position = position_of(hash);
  const elh_shard *shard = shard_of(table, position);
  unsigned version = atomic_load(&shard->version);
  uintptr_t link = page_link(table, position);
  slot *page = target_of(link);
  __builtin_prefetch(page + bucket_of(hash, 1) * BUCKET_SLOTS);
  search s = find_in(&table->pool->host, page, hash,
                     tag_of(table, hash, position, depth_of(link)), bare);
  *entry = elh_address_in(s.value);
  /* The slots' loads acquire, as all do on x86, so this one stays after them.
   * If they saw a split's releasing stores, it sees that split's version. */
  atomic_signal_fence(memory_order_acquire);
  return version % 2 == 0 && atomic_load(&shard->version) == version;
}

static bool deepen(elh_pool *pool, elh_shard *shard) {
  uintptr_t old = atomic_load(&shard->directory);
  atomic_uintptr_t *from = target_of(old);
  size_t count = (size_t)2 << depth_of(old);
  atomic_uintptr_t *links = allocate_lines(pool, count);
  if (!links) return false;
  for (size_t i = 0; i < count; i++)
    atomic_init(&links[i], atomic_load(&from[i / 2]));
  atomic_store(&shard->directory, (uintptr_t)links + depth_of(old) + 1);
  return true;
}

typedef struct dealt {
  const char *entry;
  uint16_t tag;
  uint8_t bucket;
  uint8_t half;
} dealt;

/* The keys are all fetched at once, and hashed again. */
static void rehash(const elh_hash_pages *table, unsigned depth, dealt *keys,
                   size_t count) {
  const elh_picker *picker = &table->hasher.picker;
  size_t reach = picker->count > 0 ? picker->offset[0] % 1024 + 8 : 24;
  for (size_t i = 0; i < count; i++) {
    __builtin_prefetch(keys[i].entry);
    __builtin_prefetch(keys[i].entry + reach);
  }
  for (size_t i = 0; i < count; i++) {
    uint64_t hash = elh_hash_pages_hash(
        table, elh_entry_bare_key(&table->pool->host, keys[i].entry));
    uint32_t position = position_of(hash);
    keys[i].tag = (uint16_t)tag_of(table, hash, position, depth);
    keys[i].bucket = (uint8_t)bucket_of(hash, 0);
    keys[i].half = prefix_of(table, position, depth) & 1;
  }
}

/* Deals a page's keys into two, by the last of `depth` bits of position. */
static void deal(const elh_hash_pages *table, const slot *page, unsigned depth,
                 uint64_t halves[2][PAGE_SLOTS]) {
  unsigned bit = STEP_SHIFT - 1 - (depth - 1) % WINDOW;
  bool tags_suffice = depth % WINDOW != 0;
  dealt keys[PAGE_SLOTS];
  size_t count = 0;
  for (size_t i = 0; i < PAGE_SLOTS; i++) {
    uint64_t value = atomic_load_explicit(&page[i], memory_order_relaxed);
    size_t tag = value >> ELH_ADDRESS_BITS;
    size_t steps = tag >> STEP_SHIFT;
    tags_suffice &= steps != FAR;
    keys[count] = (dealt){
        elh_address_in(value), (uint16_t)(tag % (1 << STEP_SHIFT)),
        (uint8_t)((i / BUCKET_SLOTS - steps) % BUCKETS), tag >> bit & 1};
    count += value != 0;
  }
  if (!tags_suffice) rehash(table, depth, keys, count);
  uint8_t used[2][BUCKETS] = {{0}};
  for (const dealt *key = keys; key < keys + count; key++) {
    size_t bucket = key->bucket;
    size_t steps = 0;
    for (; used[key->half][bucket] == BUCKET_SLOTS; steps++)
      bucket = (bucket + 1) % BUCKETS;
    halves[key->half][bucket * BUCKET_SLOTS + used[key->half][bucket]++] =
        slot_for(key->tag, steps, key->entry);
  }
}

static ELH_NOINLINE bool split(elh_hash_pages *table, uint32_t position) {
  elh_shard *shard = shard_of(table, position);
  uintptr_t link = page_link(table, position);
  unsigned depth = depth_of(link) + 1;
  if (depth > depth_of(atomic_load(&shard->directory)) &&
      (depth > MAX_DEPTH || !deepen(table->pool, shard)))
    return false;
  slot *pages[2] = {target_of(link), elh_pool_take(table->pool, &table->pages,
                                                   PAGE_SLOTS * sizeof(slot))};
  if (!pages[1]) return false;
  uint64_t halves[2][PAGE_SLOTS] = {{0}};
  deal(table, pages[0], depth, halves);

  uintptr_t directory = atomic_load(&shard->directory);
  atomic_uintptr_t *links = target_of(directory);
  size_t span = (size_t)1 << (depth_of(directory) - depth);
  links += 2 * span * prefix_of(table, position, depth - 1);
  atomic_fetch_add(&shard->version, 1);
  for (size_t half = 0; half < 2; half++) {
    for (size_t i = 0; i < PAGE_SLOTS; i++)
      atomic_store_explicit(&pages[half][i], halves[half][i],
                            memory_order_release);
    for (size_t i = 0; i < span; i++)
      atomic_store_explicit(&links[half * span + i],
                            (uintptr_t)pages[half] + depth,
                            memory_order_release);
  }
  atomic_fetch_add(&shard->version, 1);
  return true;
}

/* REQUIRES: the caller is the shard's one writer. */
ELH_INLINE elh_status add_to_shard(elh_hash_pages *table, uint32_t position,
                                   uint64_t hash, const char *entry) {
  const elh_memtable_host *host = &table->pool->host;
  elh_key key = elh_entry_key(entry);
  for (bool has_split = false;; has_split = true) {
    uintptr_t link = page_link(table, position);
    unsigned tag = tag_of(table, hash, position, depth_of(link));
    search s =
        find_in(host, target_of(link), hash, tag, elh_bare_key(host, key));
    /* Concurrent writers can arrive out of order. */
    if (s.value != 0 &&
        elh_compare_versions(host, elh_address_in(s.value), key) <= 0)
      return ELH_OK;
    if (ELH_UNLIKELY(s.twins >= MAX_TWINS || (has_split && !s.at)))
      return ELH_UNSUPPORTED;
    if (ELH_LIKELY(s.steps <= REACH) || has_split || s.value != 0) {
      atomic_store_explicit(s.at, slot_for(tag, s.steps, entry),
                            memory_order_release);
      return ELH_OK;
    }
    if (!split(table, position)) return ELH_NO_MEMORY;
  }
}

elh_status elh_hash_pages_add(elh_hash_pages *table, uint64_t hash,
                              const char *entry, elh_writers writers) {
  uint32_t position = position_of(hash);
  elh_lock *lock = &shard_of(table, position)->lock;
  if (writers == ELH_MANY_WRITERS) elh_lock_acquire(lock);
  elh_status status = add_to_shard(table, position, hash, entry);
  if (writers == ELH_MANY_WRITERS) elh_lock_release(lock);
  return status;
}

elh_status elh_hash_pages_add_all(elh_hash_pages *table,
                                  const uint64_t hashes[ELH_HASH_BATCH],
                                  const char *const entries[ELH_HASH_BATCH]) {
  uint32_t positions[ELH_HASH_BATCH];
  const slot *pages[ELH_HASH_BATCH];
  for (size_t i = 0; i < ELH_HASH_BATCH; i++) {
    positions[i] = position_of(hashes[i]);
    pages[i] = target_of(page_link(table, positions[i]));
  }
  /* The first loop is for the TLB, whose misses overlap best in a short one. */
  for (size_t i = 0; i < ELH_HASH_BATCH; i++)
    prefetch_bucket(pages[i], hashes[i], 0);
  for (size_t i = 0; i < ELH_HASH_BATCH; i++) {
    prefetch_bucket(pages[i], hashes[i], 1);
    prefetch_bucket(pages[i], hashes[i], 2);
  }
  elh_status status = ELH_OK;
  for (size_t i = 0; i < ELH_HASH_BATCH && status == ELH_OK; i++)
    status = add_to_shard(table, positions[i], hashes[i], entries[i]);
  return status;
}
