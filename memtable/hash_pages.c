#include "memtable/hash_pages.h"

/* A page is a ring of buckets, each a cache line that fills from its start. A
 * key is in the first bucket with room from its own, and a page is split when
 * that is over REACH steps away, which is at about 95% full. */
enum {
  SHARD_BITS = 4,
  BUCKETS = 32,
  BUCKET_SLOTS = 12,
  REACH = 9,
  MAX_DEPTH = 26,
  MAX_TWINS = 12, /* other keys with one's tag, before the plan is blamed */
  DEPTH_MASK = ELH_CACHE_LINE - 1
};

/* A slot's tag is a byte of its key's hash, or zero if it is empty. Four tags
 * make a word, and are stored after their entries.
 *
 * Reading its keys again is most of a split's cost. So a key that is in its own
 * bucket is marked, when it is hashed, with the half that it will go to. The
 * next split then moves it unread, and leaves it unmarked. */
typedef struct bucket {
  _Alignas(ELH_CACHE_LINE) _Atomic uint32_t tags[BUCKET_SLOTS / 4];
  _Atomic elh_ref entries[BUCKET_SLOTS];
  uint16_t marked[2]; /* for each half, a bit a slot; the writer's own */
} bucket;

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
  return &table->shards[position >> (32 - SHARD_BITS)];
}

/* The first `depth` bits of a position, after the shard's. */
ELH_INLINE size_t prefix_of(uint32_t position, unsigned depth) {
  return (uint64_t)(position << SHARD_BITS) << depth >> 32;
}

ELH_INLINE uintptr_t page_link(const elh_hash_pages *table, uint32_t position) {
  uintptr_t directory = atomic_load(&shard_of(table, position)->directory);
  atomic_uintptr_t *links = target_of(directory);
  return atomic_load(&links[prefix_of(position, depth_of(directory))]);
}

/* Each key has its own stride, so full buckets form no runs. */
ELH_INLINE size_t bucket_of(uint64_t hash, size_t step) {
  return ((hash >> 16) + step * (hash >> 8 | 1)) % BUCKETS;
}

ELH_INLINE uint8_t tag_of(uint64_t hash) {
  return (uint8_t)elh_max((uint8_t)hash, 1);
}

/* A bit for each slot that has the tag, and above 16 bits one for each that is
 * empty. */
ELH_INLINE uint32_t scan(const bucket *b, uint8_t wanted) {
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__)
  __m128i tags = *(const volatile __m128i *)b->tags;
  __m128i tag = _mm_set1_epi32((int)(wanted * 0x01010101U));
  uint32_t tagged = (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(tags, tag));
  uint32_t empty =
      (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_setzero_si128()));
  /* On x86 that load acquires. */
  atomic_signal_fence(memory_order_acquire);
  return (tagged | empty << 16) & ((1U << BUCKET_SLOTS) - 1) * 0x10001;
#else
  uint32_t bits = 0;
  for (unsigned i = 0; i < BUCKET_SLOTS / 4; i++) {
    uint32_t four = atomic_load_explicit(&b->tags[i], memory_order_acquire);
    for (unsigned slot = 4 * i; slot < 4 * i + 4; slot++, four >>= 8) {
      bits |= (uint32_t)((uint8_t)four == wanted) << slot |
              (uint32_t)((uint8_t)four == 0) << (slot + 16);
    }
  }
  return bits;
#endif
}

ELH_INLINE uint8_t tag_in(const bucket *b, size_t slot) {
  return (uint8_t)(b->tags[slot / 4] >> slot % 4 * 8);
}

/* REQUIRES: the caller is the shard's one writer. */
ELH_INLINE void fill_slot(bucket *b, size_t slot, uint8_t tag, elh_ref entry) {
  assert(slot < BUCKET_SLOTS &&
         (tag_in(b, slot) == 0 || tag_in(b, slot) == tag));
  _Atomic uint32_t *four = &b->tags[slot / 4];
  atomic_store_explicit(&b->entries[slot], entry, memory_order_release);
  atomic_store_explicit(four,
                        atomic_load_explicit(four, memory_order_relaxed) |
                            (uint32_t)tag << slot % 4 * 8,
                        memory_order_release);
}

/* For a key in its own bucket, in a page of this depth. */
ELH_INLINE void mark(bucket *b, size_t slot, uint32_t position,
                     unsigned depth) {
  b->marked[prefix_of(position, depth + 1) & 1] |= (uint16_t)(1U << slot);
}

typedef struct search {
  bucket *in; /* with the key's slot or a free one; NULL if the page is full */
  size_t slot;
  const char *entry; /* NULL if the key is absent */
  size_t steps;
  size_t twins;
  const char *damaged; /* the twin most likely to have had this key */
} search;

/* A sound twin has the tag, but seldom all of the hash. */
static ELH_NOINLINE bool may_be_damaged(const elh_hash_pages *table,
                                        const char *twin, uint64_t hash) {
  uint64_t own = elh_hash_pages_hash_of(table, twin);
  return own == hash || tag_of(own) != tag_of(hash);
}

/* The entry is read only if a tag matches, which a new key's seldom does. */
ELH_INLINE search find_in(const elh_hash_pages *table, bucket *page,
                          uint64_t hash, elh_key bare, bool checks) {
  const elh_pool *pool = table->pool;
  search s = {0};
  for (; s.steps < BUCKETS; s.steps++) {
    bucket *b = &page[bucket_of(hash, s.steps)];
    uint32_t bits = scan(b, tag_of(hash));
    for (uint32_t tagged = bits & 0xffff; tagged; tagged &= tagged - 1) {
      size_t slot = (size_t)__builtin_ctz(tagged);
      /* Only a split can have emptied it. */
      const char *entry = elh_pool_at(
          pool, atomic_load_explicit(&b->entries[slot], memory_order_acquire));
      if (entry && elh_entry_has_key(&pool->host, entry, bare))
        return (search){b, slot, entry, s.steps, 0, NULL};
      s.twins++;
      if (checks && entry && (!s.damaged || may_be_damaged(table, entry, hash)))
        s.damaged = entry;
    }
    if (bits >> 16) {
      s.in = b;
      s.slot = (size_t)__builtin_ctz(bits >> 16);
      break;
    }
  }
  return s;
}

bool elh_hash_pages_init(elh_hash_pages *table, elh_pool *pool,
                         const elh_plan *plan) {
  size_t shards = 1U << SHARD_BITS;
  table->pool = pool;
  table->hasher = elh_wyhasher_of(plan, elh_fresh_seed());
  table->shards =
      elh_pool_allocate(pool, shards * sizeof(elh_shard), ELH_CACHE_LINE);
  for (size_t i = 0; table->shards && i < shards; i++) {
    /* Its first directory, of one link, follows the page. */
    bucket *page = elh_pool_allocate(
        pool, BUCKETS * sizeof(bucket) + sizeof(uintptr_t), ELH_CACHE_LINE);
    if (!page) return false;
    atomic_uintptr_t *links = (atomic_uintptr_t *)(page + BUCKETS);
    atomic_init(links, (uintptr_t)page);
    atomic_init(&table->shards[i].directory, (uintptr_t)links);
  }
  return table->shards != NULL;
}

ELH_INLINE void prefetch_bucket(const bucket *page, uint64_t hash,
                                size_t step) {
  __builtin_prefetch(&page[bucket_of(hash, step)], 1);
}

void elh_hash_pages_prefetch(const elh_hash_pages *table, uint64_t hash) {
  const bucket *page = target_of(page_link(table, position_of(hash)));
  prefetch_bucket(page, hash, 0);
  prefetch_bucket(page, hash, 1);
}

bool elh_hash_pages_find(const elh_hash_pages *table, uint64_t hash,
                         elh_key bare, const char **entry) {
  uint32_t position = position_of(hash);
  const elh_shard *shard = shard_of(table, position);
  unsigned version = atomic_load(&shard->version);
  bucket *page = target_of(page_link(table, position));
  __builtin_prefetch(&page[bucket_of(hash, 1)]);
  search s = find_in(table, page, hash, bare, true);
  *entry = s.entry ? s.entry : s.damaged;
  /* The slots' loads acquire, as all do on x86, so this one stays after them.
   * If they saw a split's releasing stores, it sees that split's version. */
  atomic_signal_fence(memory_order_acquire);
  return version % 2 == 0 && atomic_load(&shard->version) == version;
}

static bool deepen(elh_pool *pool, elh_shard *shard) {
  uintptr_t old = atomic_load(&shard->directory);
  atomic_uintptr_t *from = target_of(old);
  size_t count = (size_t)2 << depth_of(old);
  atomic_uintptr_t *links =
      elh_pool_allocate(pool, count * sizeof *links, ELH_CACHE_LINE);
  if (!links) return false;
  for (size_t i = 0; i < count; i++)
    atomic_init(&links[i], atomic_load(&from[i / 2]));
  atomic_store(&shard->directory, (uintptr_t)links + depth_of(old) + 1);
  return true;
}

/* Deals a page's keys into two, by the last of `depth` bits of position. Those
 * without a mark are all fetched at once, and hashed again. False if one has
 * changed: it would move to where no Get of the real key could show it. */
static bool deal(const elh_hash_pages *table, const bucket *page,
                 unsigned depth, bucket halves[2][BUCKETS]) {
  const elh_pool *pool = table->pool;
  const elh_picker *picker = &table->hasher.picker;
  size_t reach = picker->count > 0 ? picker->offset[0] % 1024 + 8 : 24;
  elh_ref refs[BUCKETS * BUCKET_SLOTS];
  uint8_t tags[BUCKETS * BUCKET_SLOTS];
  uint8_t used[2][BUCKETS] = {{0}};
  size_t count = 0;
  for (size_t at = 0; at < BUCKETS; at++) {
    const bucket *b = &page[at];
    for (size_t half = 0; half < 2; half++) {
      for (unsigned left = b->marked[half]; left; left &= left - 1) {
        size_t slot = (size_t)__builtin_ctz(left);
        fill_slot(&halves[half][at], used[half][at]++, tag_in(b, slot),
                  b->entries[slot]);
      }
    }
    unsigned marked = b->marked[0] | b->marked[1];
    for (size_t slot = 0; slot < BUCKET_SLOTS; slot++) {
      refs[count] = b->entries[slot];
      tags[count] = tag_in(b, slot);
      count += (refs[count] != 0) & ~marked >> slot;
    }
  }
  for (size_t i = 0; i < count; i++) {
    const char *entry = elh_pool_at(pool, refs[i]);
    __builtin_prefetch(entry);
    __builtin_prefetch(entry + reach);
  }
  for (size_t i = 0; i < count; i++) {
    uint64_t hash = elh_hash_pages_hash_of(table, elh_pool_at(pool, refs[i]));
    if (ELH_UNLIKELY(tag_of(hash) != tags[i])) return false;
    uint32_t position = position_of(hash);
    size_t half = prefix_of(position, depth) & 1;
    size_t step = 0;
    while (used[half][bucket_of(hash, step)] == BUCKET_SLOTS) step++;
    size_t at = bucket_of(hash, step);
    if (step == 0) mark(&halves[half][at], used[half][at], position, depth);
    fill_slot(&halves[half][at], used[half][at]++, tags[i], refs[i]);
  }
  return true;
}

static void overwrite(bucket *page, const bucket *with) {
  for (size_t at = 0; at < BUCKETS; at++) {
    for (size_t i = 0; i < BUCKET_SLOTS; i++)
      atomic_store_explicit(&page[at].entries[i], with[at].entries[i],
                            memory_order_release);
    for (size_t i = 0; i < BUCKET_SLOTS / 4; i++)
      atomic_store_explicit(&page[at].tags[i], with[at].tags[i],
                            memory_order_release);
    memcpy(page[at].marked, with[at].marked, sizeof with->marked);
  }
}

static ELH_NOINLINE bool split(elh_hash_pages *table, uint32_t position) {
  elh_shard *shard = shard_of(table, position);
  uintptr_t link = page_link(table, position);
  unsigned depth = depth_of(link) + 1;
  if (depth > depth_of(atomic_load(&shard->directory)) &&
      (depth > MAX_DEPTH || !deepen(table->pool, shard)))
    return false;
  bucket *pages[2] = {target_of(link), elh_pool_take(table->pool, &table->pages,
                                                     BUCKETS * sizeof(bucket))};
  if (!pages[1]) return false;
  bucket halves[2][BUCKETS] = {0};
  if (!deal(table, pages[0], depth, halves)) return false;

  uintptr_t directory = atomic_load(&shard->directory);
  atomic_uintptr_t *links = target_of(directory);
  size_t span = (size_t)1 << (depth_of(directory) - depth);
  links += 2 * span * prefix_of(position, depth - 1);
  atomic_fetch_add(&shard->version, 1);
  for (size_t half = 0; half < 2; half++) {
    overwrite(pages[half], halves[half]);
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
                                   uint64_t hash, elh_ref entry) {
  assert(shard_of(table, position)->version % 2 == 0);
  const elh_memtable_host *host = &table->pool->host;
  elh_key key = elh_entry_key(elh_pool_at(table->pool, entry));
  for (bool has_split = false;; has_split = true) {
    uintptr_t link = page_link(table, position);
    search s =
        find_in(table, target_of(link), hash, elh_bare_key(host, key), false);
    /* Concurrent writers can arrive out of order. */
    if (s.entry && elh_compare_versions(host, s.entry, key) <= 0) return ELH_OK;
    if (ELH_UNLIKELY(s.twins >= MAX_TWINS || (has_split && !s.in)))
      return ELH_UNSUPPORTED;
    if (ELH_LIKELY(s.steps <= REACH) || has_split || s.entry) {
      fill_slot(s.in, s.slot, tag_of(hash), entry);
      if (s.steps == 0) mark(s.in, s.slot, position, depth_of(link));
      return ELH_OK;
    }
    if (!split(table, position)) return ELH_NO_MEMORY;
  }
}

elh_status elh_hash_pages_add(elh_hash_pages *table, uint64_t hash,
                              elh_ref entry, elh_writers writers) {
  uint32_t position = position_of(hash);
  elh_lock *lock = &shard_of(table, position)->lock;
  if (writers == ELH_MANY_WRITERS) elh_lock_acquire(lock);
  elh_status status = add_to_shard(table, position, hash, entry);
  if (writers == ELH_MANY_WRITERS) elh_lock_release(lock);
  return status;
}

elh_status elh_hash_pages_add_all(elh_hash_pages *table,
                                  const uint64_t hashes[ELH_HASH_BATCH],
                                  const elh_ref entries[ELH_HASH_BATCH]) {
  uint32_t positions[ELH_HASH_BATCH];
  const bucket *pages[ELH_HASH_BATCH];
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
