/* A memtable without RocksDB, entries for it, and a check against a sorted
 * array. */
#ifndef ELH_TESTS_MEMTABLES_H
#define ELH_TESTS_MEMTABLES_H

#include "memtable/backlog.h"
#include "memtable/memtable.h"
#include "tests/support/support.h"

typedef struct arena_block {
  struct arena_block *next;
} arena_block;

enum { HINTS = 64 };

typedef struct fixture {
  elh_memtable *memtable;
  _Atomic(arena_block *) blocks;
  atomic_size_t allocated;
  int direction;
  bool arena_is_dry;
  elh_writers writers;
  bool hinted; /* a sole writer has a finger for each first word of a key */
  elh_finger fingers[HINTS];
  void (*on_compare)(struct fixture *f); /* once */
  key_set entries;                       /* in the order of insertion */
} fixture;

static inline elh_key key_of(const void *entry) {
  elh_key key = elh_entry_key(entry);
  if (!key.data) abort(); /* which the static analyser thinks possible */
  return key;
}
static inline elh_key user_key(elh_key key) {
  return (elh_key){key.data, key.size - 8};
}
static inline uint64_t sequence(elh_key key) {
  return elh_load64((const char *)key.data + key.size - 8) >> 8;
}

static inline int compare(void *context, const char *entry, elh_key key) {
  fixture *f = context;
  if (f->on_compare) {
    void (*call)(fixture *) = f->on_compare;
    f->on_compare = NULL;
    call(f);
  }
  int order =
      f->direction * elh_key_compare(user_key(key_of(entry)), user_key(key));
  return order ? order
               : (sequence(key_of(entry)) < sequence(key)) -
                     (sequence(key_of(entry)) > sequence(key));
}

static inline void *from_arena(void *context, size_t size) {
  fixture *f = context;
  arena_block *block = f->arena_is_dry ? NULL : malloc(sizeof *block + size);
  if (!block) return NULL;
  /* Relaxed, so that the arena gives the memtable no ordering that it lacks. */
  block->next =
      atomic_exchange_explicit(&f->blocks, block, memory_order_relaxed);
  atomic_fetch_add_explicit(&f->allocated, size, memory_order_relaxed);
  return block + 1;
}

/* Keys that are all timestamp are compared by the host, whatever the order. */
static inline void open_with_timestamps(fixture *f, elh_order order,
                                        elh_writers writers,
                                        size_t timestamp_size) {
  *f = (fixture){.direction = order == ELH_ORDER_REVERSE_BYTES ? -1 : 1,
                 .writers = writers};
  f->memtable = elh_memtable_create(&(elh_memtable_host){
      f, compare, from_arena, order, true, timestamp_size});
}

static inline void open_fixture(fixture *f, elh_order order,
                                elh_writers writers) {
  open_with_timestamps(f, order, writers, 0);
}

static inline void close_fixture(fixture *f) {
  elh_memtable_destroy(f->memtable);
  for (arena_block *block = f->blocks, *next = NULL; block; block = next) {
    next = block->next;
    free(block);
  }
  key_set_free(&f->entries);
}

/* The memtable reads a value's length, and never the value. */
enum { VALUE_SIZE = 100 };

static inline const char *make_entry(key_set *entries, elh_key key,
                                     uint64_t number) {
  char entry[300] = {(char)((key.size + 8) | 0x80),
                     (char)((key.size + 8) >> 7)};
  elh_copy(entry + 2, key.data, key.size);
  elh_store64(entry + 2 + key.size, number << 8 | (entries->count & 1));
  entry[key.size + 10] = VALUE_SIZE;
  key_set_add(entries, entry, key.size + 11);
  return entries->keys[entries->count - 1].data;
}

static inline elh_status insert(fixture *f, const char *entry) {
  elh_finger *finger = f->writers == ELH_MANY_WRITERS ? f->fingers : NULL;
  if (f->hinted)
    finger = &f->fingers[elh_reduce(elh_load64(key_of(entry).data) * ELH_GOLDEN,
                                    HINTS)];
  return elh_memtable_insert(f->memtable, entry, f->writers, finger);
}

static inline size_t memory_of(fixture *f) {
  return f->allocated + elh_memtable_own_memory(f->memtable);
}

static inline elh_backlog *backlog_of(fixture *f) {
  elh_cursor cursor;
  elh_memtable_cursor(f->memtable, &cursor);
  return cursor.backlog;
}

static inline void insert_all(fixture *f, key_set keys) {
  for (size_t i = 0; i < keys.count; i++)
    require(insert(f, make_entry(&f->entries, keys.keys[i], 1)), NULL);
  key_set_free(&keys);
}

/* Short keys over a tiny alphabet, long shared prefixes, ascending and
 * descending runs and one hot key. */
static inline void make_entries(fixture *f, size_t count,
                                bool numbered_in_order) {
  uint64_t random = 1;
  for (uint32_t i = 0; i < count; i++) {
    uint8_t key[200];
    uint64_t shape = elh_random(&random) % 8;
    size_t size = shape < 2    ? elh_random(&random) % 9
                  : shape == 7 ? 12
                               : 150 + elh_random(&random) % 2;
    memset(key, (int)shape, sizeof key);
    for (size_t at = 0; shape < 2 && at < size; at++)
      key[at] = (uint8_t)"\0a\xff"[elh_random(&random) % 3];
    if (shape == 2) elh_store32(key + 100, __builtin_bswap32(i));
    if (shape == 3) elh_store32(key + 100, __builtin_bswap32(~i));
    if (shape > 3 && shape < 7)
      elh_store16(key + 40 * (shape - 4) + 1, (uint16_t)elh_random(&random));
    make_entry(&f->entries, (elh_key){key, size},
               numbered_in_order ? i : i * UINT64_C(7919) % 1000003);
  }
}

static fixture *sorting;
static inline int by_order(const void *a, const void *b) {
  return compare(sorting, ((const elh_key *)a)->data,
                 key_of(((const elh_key *)b)->data));
}

typedef struct gathered {
  elh_key user_key;
  const char *entries[3];
  size_t count;
} gathered;

static inline bool gather(void *context, const char *entry) {
  gathered *g = context;
  if (!elh_key_equal(user_key(key_of(entry)), g->user_key)) return false;
  g->entries[g->count++] = entry;
  return g->count < ELH_COUNT(g->entries);
}

static inline gathered get(fixture *f, elh_key key) {
  gathered g = {.user_key = user_key(key)};
  elh_memtable_get(f->memtable, key, &g, gather);
  return g;
}

static inline bool keep_first(void *context, const char *entry) {
  *(const char **)context = entry;
  return false;
}

/* As most of RocksDB's Gets: for the newest entry, and no other. */
static inline const char *newest(fixture *f, elh_key user) {
  char key[300];
  elh_copy(key, user.data, user.size);
  elh_store64(key + user.size, UINT64_MAX);
  const char *entry = NULL;
  elh_memtable_get(f->memtable, (elh_key){key, user.size + 8}, &entry,
                   keep_first);
  return entry && elh_key_equal(user_key(key_of(entry)), user) ? entry : NULL;
}

static inline size_t errors_in_scans(fixture *f, const elh_key *sorted,
                                     size_t count) {
  elh_cursor cursor;
  elh_memtable_cursor(f->memtable, &cursor);
  size_t at = 0;
  for (elh_cursor_first(&cursor);
       at < count && elh_cursor_entry(&cursor) == sorted[at].data; at++)
    elh_cursor_next(&cursor);
  size_t wrong = at != count || elh_cursor_entry(&cursor);
  for (elh_cursor_last(&cursor);
       at > 0 && elh_cursor_entry(&cursor) == sorted[at - 1].data; at--)
    elh_cursor_prev(&cursor);
  return wrong + (at != 0 || elh_cursor_entry(&cursor));
}

/* Checks the memtable against the first `count` entries, and seeks to the rest
 * too. */
static inline void assert_holds_first(fixture *f, size_t count) {
  elh_key *sorted = allocate(count, sizeof *sorted);
  memcpy(sorted, f->entries.keys, count * sizeof *sorted);
  sorting = f;
  qsort(sorted, count, sizeof *sorted, by_order);
  size_t wrong = errors_in_scans(f, sorted, count);
  elh_cursor cursor;
  elh_memtable_cursor(f->memtable, &cursor);
  for (size_t i = 0; i < f->entries.count; i += 7) {
    elh_key key = key_of(f->entries.keys[i].data);
    size_t low = 0;
    for (size_t step = elh_power_of_two(count); step > 0; step /= 2) {
      if (low + step <= count &&
          compare(f, sorted[low + step - 1].data, key) < 0)
        low += step;
    }
    size_t through = low + (i < count);
    elh_cursor_seek(&cursor, key);
    wrong +=
        elh_cursor_entry(&cursor) != (low < count ? sorted[low].data : NULL);
    elh_cursor_seek_for_prev(&cursor, key);
    wrong += elh_cursor_entry(&cursor) !=
             (through > 0 ? sorted[through - 1].data : NULL);
    gathered expected = {.user_key = user_key(key)};
    for (size_t at = low; at < count && gather(&expected, sorted[at].data);)
      at++;
    wrong += memcmp(get(f, key).entries, expected.entries,
                    sizeof expected.entries) != 0;
    if (low + 500 >= count) continue;
    elh_key later = key_of(sorted[low + 500].data);
    wrong += elh_memtable_estimate(f->memtable, key, later) != 500;
    wrong += elh_memtable_estimate(f->memtable, later, key) != 0;
  }
  ck_assert_uint_eq(wrong, 0);
  free(sorted);
}

enum {
  ASCENDING = 0,
  DESCENDING = 1,
  STREAMS = 2,
  HOT_KEYS = 4,
  LOG_AND_OFFSET = 8,
  SHORT_RUNS = 11,
  SPLITS_AT_ONCE = 15,
  RANDOM_KEYS = 16,
  PATTERNS,
  PATTERN_ENTRIES = 30000
};

static inline void make_pattern(fixture *f, int pattern) {
  for (uint64_t i = 0; i < PATTERN_ENTRIES; i++) {
    uint64_t state = i;
    uint64_t random = elh_random(&state);
    state = i / (ELH_BASE + 24);
    uint64_t burst = elh_random(&state);
    state = i / 20;
    uint64_t run = elh_random(&state);
    const uint64_t keys[PATTERNS][2] = {
        {0, i},
        {0, ~i},
        {i % 8, i / 8},
        {i % 8, i % 2 ? i : ~i},
        {0, random % 100},
        {0, elh_min(i, ELH_BASE)}, /* a hot key after a full leaf */
        {i / 2 >= ELH_BASE,
         i / 2 < ELH_BASE ? i : ~i},   /* descending after full leaves */
        {burst, i},                    /* bursts as long as a leaf */
        {i % 50 == 0, i % 50 ? i : 0}, /* a log, and its offset */
        {0, i < 20000 ? 2 * i : random % 60000}, /* a load, then updates */
        {0, i ^ (random & 3)},                   /* nearly ascending */
        {run, i},
        {0, i % 2 ? i : ~i}, /* two streams that converge */
        /* Logs at either end by turns, and then random keys everywhere. */
        {i / 3000 % 3 == 2 ? random % 4 : i / 3000 % 3 * 2,
         i / 3000 % 3 == 2 ? random % PATTERN_ENTRIES : i},
        /* A log between keys that are overwritten. */
        {i / 1500 % 2 ? 1 : random % 2 * 2, i / 1500 % 2 ? i : random % 999},
        {i % 64, i / 64}, /* leaves that all split at once */
        {random, 0}};
    uint8_t key[16];
    for (size_t half = 0; half < 2; half++)
      elh_store64(key + 8 * half, __builtin_bswap64(keys[pattern][half]));
    make_entry(&f->entries, (elh_key){key, sizeof key}, i);
  }
}

#endif
