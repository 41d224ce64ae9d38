/* The memtable without RocksDB, so that TSan sees all of its
 * synchronisation. */
#include "memtable/memtable.h"

#include <pthread.h>
#include <stdatomic.h>

#include "tests/support/support.h"

typedef struct arena_block {
  struct arena_block *next;
} arena_block;

typedef struct fixture {
  elh_memtable *memtable;
  _Atomic(arena_block *) blocks;
  atomic_size_t allocated;
  int direction;
  bool arena_is_dry;
  elh_writers writers;
  void (*on_compare)(struct fixture *f); /* once */
  key_set entries;                       /* in the order of insertion */
} fixture;

static elh_key key_of(const void *entry) { return elh_entry_key(entry); }
static elh_key user_key(elh_key key) {
  return (elh_key){key.data, key.size - 8};
}
static uint64_t sequence(elh_key key) {
  return elh_load64((const char *)key.data + key.size - 8) >> 8;
}

static int compare(void *context, const char *entry, elh_key key) {
  fixture *f = context;
  if (f->on_compare) {
    void (*call)(fixture *) = f->on_compare;
    f->on_compare = NULL;
    call(f);
  }
  int order =
      f->direction * compare_keys(user_key(key_of(entry)), user_key(key));
  return order ? order
               : (sequence(key_of(entry)) < sequence(key)) -
                     (sequence(key_of(entry)) > sequence(key));
}

static void *from_arena(void *context, size_t size) {
  fixture *f = context;
  arena_block *block = f->arena_is_dry ? NULL : malloc(sizeof *block + size);
  if (!block) return NULL;
  /* Relaxed, so that the arena gives the memtable no ordering that it lacks. */
  block->next =
      atomic_exchange_explicit(&f->blocks, block, memory_order_relaxed);
  atomic_fetch_add_explicit(&f->allocated, size, memory_order_relaxed);
  return block + 1;
}

static void open_fixture(fixture *f, elh_order order, elh_writers writers) {
  *f = (fixture){.direction = order == ELH_ORDER_REVERSE_BYTES ? -1 : 1,
                 .writers = writers};
  f->memtable = elh_memtable_create(
      &(elh_memtable_host){f, compare, from_arena, order, true, 0});
}

static void close_fixture(fixture *f) {
  elh_memtable_destroy(f->memtable);
  for (arena_block *block = f->blocks, *next = NULL; block; block = next) {
    next = block->next;
    free(block);
  }
  key_set_free(&f->entries);
}

static const char *make_entry(key_set *entries, elh_key key, uint64_t number) {
  char entry[300] = {(char)((key.size + 8) | 0x80),
                     (char)((key.size + 8) >> 7)};
  elh_copy(entry + 2, key.data, key.size);
  elh_store64(entry + 2 + key.size, number << 8 | (entries->count & 1));
  key_set_add(entries, entry, key.size + 10);
  return entries->keys[entries->count - 1].data;
}

static elh_status insert(fixture *f, const char *entry) {
  return elh_memtable_insert(f->memtable, entry, f->writers);
}

static size_t memory_of(fixture *f) {
  return f->allocated + elh_memtable_own_memory(f->memtable);
}

static void insert_all(fixture *f, key_set keys) {
  for (size_t i = 0; i < keys.count; i++)
    require(insert(f, make_entry(&f->entries, keys.keys[i], 1)), NULL);
  key_set_free(&keys);
}

/* Short keys over a tiny alphabet, long shared prefixes, ascending and
 * descending runs and one hot key, with sequence numbers out of order. */
static void make_entries(fixture *f, size_t count) {
  uint64_t random = 1;
  for (uint32_t i = 0; i < count; i++) {
    uint8_t key[200];
    uint64_t shape = elh_random(&random) % 8;
    size_t size = shape < 2    ? elh_random(&random) % 9
                  : shape == 7 ? 12
                               : 150 + elh_random(&random) % 2;
    memset(key, (int)shape, sizeof key);
    for (size_t at = 0; shape < 2 && at < size; at++)
      key[at] = (uint8_t) "\0a\xff"[elh_random(&random) % 3];
    if (shape == 2) elh_store32(key + 100, __builtin_bswap32(i));
    if (shape == 3) elh_store32(key + 100, __builtin_bswap32(~i));
    if (shape > 3 && shape < 7)
      elh_store16(key + 40 * (shape - 4) + 1, (uint16_t)elh_random(&random));
    make_entry(&f->entries, (elh_key){key, size}, i * UINT64_C(7919) % 1000003);
  }
}

static fixture *sorting;
static int by_order(const void *a, const void *b) {
  return compare(sorting, ((const elh_key *)a)->data,
                 key_of(((const elh_key *)b)->data));
}

typedef struct gathered {
  elh_key user_key;
  const char *entries[3];
  size_t count;
} gathered;

static bool gather(void *context, const char *entry) {
  gathered *g = context;
  if (!elh_key_equal(user_key(key_of(entry)), g->user_key)) return false;
  g->entries[g->count++] = entry;
  return g->count < ELH_COUNT(g->entries);
}

static gathered get(fixture *f, elh_key key) {
  gathered g = {.user_key = user_key(key)};
  elh_memtable_get(f->memtable, key, &g, gather);
  return g;
}

static size_t errors_in_scans(fixture *f, const elh_key *sorted, size_t count) {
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
static void assert_holds_first(fixture *f, size_t count) {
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
    if (low + 500 < count)
      wrong += elh_memtable_estimate(f->memtable, key,
                                     key_of(sorted[low + 500].data)) != 500;
  }
  ck_assert_uint_eq(wrong, 0);
  free(sorted);
}

/* From the fourth run on, allocations fail now and then. */
START_TEST(memtable_follows_a_sorted_array) {
  fixture f;
  open_fixture(&f, (elh_order)(_i % 3), (elh_writers)(_i % 2));
  make_entries(&f, 40000);
  key_set twins = {0};
  uint64_t random = 2;
  size_t wrong = 0;
  for (size_t i = 0, check_at = 0; i < 36000; i++) {
    if (i == check_at) {
      assert_holds_first(&f, i);
      check_at = 6 * check_at + 1;
    }
    const char *entry = f.entries.keys[i].data;
    f.arena_is_dry = _i >= 3 && i % 3 == 0;
    if (f.arena_is_dry) fail_allocation_after(elh_random(&random) % 4);
    elh_status status = insert(&f, entry);
    if (allocation_failed() && status == ELH_NO_MEMORY)
      status = insert(&f, entry);
    elh_key earlier =
        key_of(f.entries.keys[elh_random(&random) % (i + 1)].data);
    wrong += status != ELH_OK ||
             insert(&f, make_entry(&twins, user_key(earlier),
                                   sequence(earlier))) != ELH_EXISTS;
  }
  ck_assert_uint_eq(wrong, 0);
  assert_holds_first(&f, 36000);
  key_set_free(&twins);
  close_fixture(&f);
}

START_TEST(cursor_sees_entries_inserted_beside_it) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  const char *entries[4];
  for (size_t i = 0; i < 4; i++)
    entries[i] = make_entry(&f.entries, (elh_key){&"abcd"[i], 1}, 1);
  ASSERT_OK(insert(&f, entries[0]));
  ASSERT_OK(insert(&f, entries[3]));
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  elh_cursor_first(&cursor);
  ASSERT_OK(insert(&f, entries[2]));
  elh_cursor_next(&cursor);
  ck_assert_ptr_eq(elh_cursor_entry(&cursor), entries[2]);
  ASSERT_OK(insert(&f, entries[1]));
  elh_cursor_prev(&cursor);
  ck_assert_ptr_eq(elh_cursor_entry(&cursor), entries[1]);
  close_fixture(&f);
}

static unsigned words_of(const fixture *f) {
  elh_plan plan = {0};
  ck_assert(elh_memtable_plan(f->memtable, &plan));
  return plan.count;
}

START_TEST(defeated_plan_is_replaced_in_small_steps) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, (elh_writers)_i);
  insert_all(&f, keys_varying_at(0, 50000, 1));
  ck_assert_uint_eq(words_of(&f), 1);
  key_set later = keys_varying_at(40, 500, 2);
  size_t without_index = 0;
  for (size_t i = 0; i < later.count; i++) {
    size_t before = memory_of(&f);
    const char *entry = make_entry(&f.entries, later.keys[i], 1);
    ASSERT_OK(insert(&f, entry));
    ck_assert_uint_le(memory_of(&f) - before, 64 << 10);
    without_index += !elh_memtable_plan(f.memtable, &(elh_plan){0});
    ck_assert_ptr_eq(get(&f, key_of(entry)).entries[0], entry);
  }
  ck_assert(without_index >= 50000 / 1024 && without_index <= 50000 / 256);
  ck_assert_uint_eq(words_of(&f), 0);
  assert_holds_first(&f, f.entries.count);
  key_set_free(&later);
  close_fixture(&f);
}

enum { PATTERNS = 11, PATTERN_ENTRIES = 30000 };

static void make_pattern(fixture *f, int pattern) {
  for (uint64_t i = 0; i < PATTERN_ENTRIES; i++) {
    uint64_t state = i;
    uint64_t random = elh_random(&state);
    state = i / 200;
    uint64_t burst = elh_random(&state);
    const uint64_t keys[PATTERNS][2] = {
        {0, i},
        {0, ~i},
        {i % 8, i / 8},
        {i % 8, i % 2 ? i : ~i},
        {0, random % 100},
        {0, elh_min(i, 176)},          /* a hot key after a full leaf */
        {i >= 352, i < 352 ? i : ~i},  /* descending after full leaves */
        {burst, i},                    /* bursts as long as a leaf */
        {i % 50 == 0, i % 50 ? i : 0}, /* a log, and its offset */
        {0, i < 20000 ? 2 * i : random % 60000}, /* a load, then updates */
        {0, i ^ (random & 3)}};                  /* nearly ascending */
    uint8_t key[16];
    for (size_t half = 0; half < 2; half++)
      elh_store64(key + 8 * half, __builtin_bswap64(keys[pattern][half]));
    make_entry(&f->entries, (elh_key){key, sizeof key}, i);
  }
}

/* The skip list takes 11 to 18 bytes an entry. */
START_TEST(any_order_of_writes_is_held_in_few_bytes) {
  fixture f;
  open_fixture(&f, _i % 4 == 2 ? ELH_ORDER_REVERSE_BYTES : ELH_ORDER_BYTES,
               (elh_writers)(_i % 2));
  make_pattern(&f, _i / 2);
  size_t count = PATTERN_ENTRIES - 500;
  for (size_t i = 0; i < count; i++)
    require(insert(&f, f.entries.keys[i].data), NULL);
  ck_assert_uint_le(memory_of(&f), (11 + 32) * count);
  assert_holds_first(&f, count);
  close_fixture(&f);
}

static void write_more(fixture *f) {
  insert_all(f, keys_varying_at(0, 20000, 2));
}

/* The comparator is called with the one leaf pinned, and does the writing. */
START_TEST(stalled_reader_holds_back_one_page) {
  size_t memory[2];
  for (size_t stalled = 0; stalled < 2; stalled++) {
    fixture f;
    open_fixture(&f, ELH_ORDER_UNKNOWN, ELH_SOLE_WRITER);
    insert_all(&f, keys_varying_at(0, 100, 1));
    const char *sought = f.entries.keys[50].data;
    if (stalled) {
      f.on_compare = write_more;
    } else {
      write_more(&f);
    }
    elh_cursor cursor;
    elh_memtable_cursor(f.memtable, &cursor);
    elh_cursor_seek(&cursor, key_of(sought));
    ck_assert_ptr_eq(elh_cursor_entry(&cursor), sought);
    ck_assert_uint_eq(f.entries.count, 20100);
    memory[stalled] = memory_of(&f);
    close_fixture(&f);
  }
  /* The index's seed is random, so its size varies a little. */
  ck_assert_uint_le(memory[1], memory[0] + memory[0] / 20);
}

START_TEST(memory_is_small_when_empty_and_bounded_when_full) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  ck_assert_uint_eq(f.allocated, 0);
  ck_assert_uint_le(memory_of(&f), 1024);
  insert_all(&f, keys_varying_at(32, 150, 99));
  ck_assert_uint_eq(f.allocated, 0);
  ck_assert_uint_le(memory_of(&f), 6 << 10);
  for (uint64_t batch = 0; batch < 40; batch++) {
    insert_all(&f, keys_varying_at(32, 5000, batch));
    ck_assert_uint_le(memory_of(&f), 34 * f.entries.count);
  }
  const char *ends[] = {make_entry(&f.entries, (elh_key){"", 0}, 0),
                        make_entry(&f.entries, (elh_key){"z", 1}, 0)};
  ck_assert_double_eq_tol((double)elh_memtable_estimate(
                              f.memtable, key_of(ends[0]), key_of(ends[1])) /
                              200000,
                          1, 0.3);
  close_fixture(&f);
}

enum { WRITERS = 4, READERS = 3 };

typedef struct crowd {
  fixture f;
  atomic_size_t next_writer;
  atomic_size_t
      done[WRITERS]; /* writer w inserts entries w, w + WRITERS and so on */
  atomic_size_t wrong;
} crowd;

static void *write_share(void *context) {
  crowd *c = context;
  size_t writer = c->next_writer++;
  for (size_t i = writer; i < c->f.entries.count; i += WRITERS) {
    if (insert(&c->f, c->f.entries.keys[i].data) != ELH_OK) c->wrong++;
    atomic_fetch_add_explicit(&c->done[writer], 1, memory_order_release);
  }
  return NULL;
}

static size_t inserted(crowd *c) {
  size_t sum = 0;
  for (size_t w = 0; w < WRITERS; w++) sum += c->done[w];
  return sum;
}

/* A scan is in order, and has at least all that was inserted before it
 * began. */
static bool scan_is_complete(crowd *c, bool forward) {
  size_t least = inserted(c);
  elh_cursor cursor;
  elh_memtable_cursor(c->f.memtable, &cursor);
  size_t seen = 0;
  const char *last = NULL;
  for ((forward ? elh_cursor_first : elh_cursor_last)(&cursor);
       elh_cursor_entry(&cursor); seen++) {
    if (last && compare(&c->f, last, key_of(elh_cursor_entry(&cursor))) *
                        (forward ? 1 : -1) >=
                    0)
      return false;
    last = elh_cursor_entry(&cursor);
    (forward ? elh_cursor_next : elh_cursor_prev)(&cursor);
  }
  return seen >= least;
}

static void *read_while_written(void *context) {
  crowd *c = context;
  for (uint64_t round = 0, random = 3; inserted(c) < c->f.entries.count;
       round++) {
    size_t writer = round % WRITERS;
    size_t done = c->done[writer];
    if (done == 0) continue;
    const char *entry =
        c->f.entries
            .keys[(round % 3 ? done - 1 : elh_random(&random) % done) *
                      WRITERS +
                  writer]
            .data;
    if (get(&c->f, key_of(entry)).entries[0] != entry) c->wrong++;
    if (round % 1001 == 0 && !scan_is_complete(c, round % 2)) c->wrong++;
  }
  return NULL;
}

START_TEST(readers_miss_nothing_while_writers_run) {
  crowd c = {0};
  open_fixture(&c.f, (elh_order)_i, ELH_MANY_WRITERS);
  make_entries(&c.f, 60000);
  pthread_t threads[WRITERS + READERS];
  for (size_t t = 0; t < ELH_COUNT(threads); t++) {
    ck_assert_int_eq(
        pthread_create(&threads[t], NULL,
                       t < READERS ? read_while_written : write_share, &c),
        0);
  }
  for (size_t t = 0; t < ELH_COUNT(threads); t++)
    pthread_join(threads[t], NULL);
  ck_assert_uint_eq(c.wrong, 0);
  assert_holds_first(&c.f, c.f.entries.count);
  close_fixture(&c.f);
}

static void *write_alone(void *context) {
  crowd *c = context;
  for (size_t i = 0; i < c->f.entries.count; i++) {
    if (insert(&c->f, c->f.entries.keys[i].data) != ELH_OK) c->wrong++;
    atomic_fetch_add_explicit(&c->done[i % WRITERS], 1, memory_order_release);
  }
  return NULL;
}

START_TEST(readers_miss_nothing_behind_a_sole_writer) {
  crowd c = {0};
  open_fixture(&c.f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  make_pattern(&c.f, _i);
  pthread_t writer;
  ck_assert_int_eq(pthread_create(&writer, NULL, write_alone, &c), 0);
  read_while_written(&c);
  pthread_join(writer, NULL);
  ck_assert_uint_eq(c.wrong, 0);
  close_fixture(&c.f);
}

/* Ascending writes leave the last nodes of each level nearly empty. */
START_TEST(draws_are_even_and_mostly_succeed) {
  enum { ENTRIES = 40000, PARTS = 20, DRAWS = 40000, SIZE = 17 };
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  uint64_t random = 1;
  ck_assert_ptr_null(elh_memtable_draw(f.memtable, &random));
  char *entries = allocate(ENTRIES, SIZE);
  for (uint64_t n = 0; n < ENTRIES; n++) {
    entries[n * SIZE] = SIZE - 1;
    elh_store64(entries + n * SIZE + 1,
                _i ? n * ELH_GOLDEN : __builtin_bswap64(n));
    ASSERT_OK(elh_memtable_insert(f.memtable, entries + n * SIZE, f.writers));
  }
  double drawn[PARTS] = {0};
  double all = 0;
  for (size_t i = 0; i < DRAWS; i++) {
    const char *entry = elh_memtable_draw(f.memtable, &random);
    if (!entry) continue;
    drawn[(entry - entries) / SIZE * PARTS / ENTRIES]++;
    all++;
  }
  ck_assert_double_gt(all, DRAWS / 5.0);
  for (size_t part = 0; part < PARTS; part++)
    ck_assert_double_eq_tol(drawn[part], all / PARTS, 4 * sqrt(all / PARTS));
  close_fixture(&f);
  free(entries);
}

TESTS() {
  TEST_BOTH(draws_are_even_and_mostly_succeed);
  TEST_RANGE(memtable_follows_a_sorted_array, 6);
  TEST(cursor_sees_entries_inserted_beside_it);
  TEST_BOTH(defeated_plan_is_replaced_in_small_steps);
  TEST_RANGE(any_order_of_writes_is_held_in_few_bytes, 2 * PATTERNS);
  TEST(stalled_reader_holds_back_one_page);
  TEST_THREADED(readers_miss_nothing_behind_a_sole_writer, PATTERNS);
  TEST(memory_is_small_when_empty_and_bounded_when_full);
  TEST_THREADED(readers_miss_nothing_while_writers_run, 3);
}
