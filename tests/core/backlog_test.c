/* Entries that wait to be ordered are there for everyone all the same. */
#include "tests/support/memtables.h"

static size_t waiting(fixture *f) {
  return backlog_of(f)->added - backlog_of(f)->ordered;
}

/* Inserts until half a batch waits, and returns how many went in. */
static size_t fill_to_backlog(fixture *f, int pattern) {
  make_pattern(f, pattern);
  size_t count = 0;
  while (waiting(f) < ELH_TREE_BATCH / 2) {
    ck_assert_uint_lt(count, PATTERN_ENTRIES - 1000);
    require(insert(f, f->entries.keys[count++].data), NULL);
  }
  return count;
}

static size_t open_with_backlog_in(fixture *f, elh_order order, int pattern) {
  open_fixture(f, order, ELH_SOLE_WRITER);
  return fill_to_backlog(f, pattern);
}

static size_t open_with_backlog(fixture *f) {
  return open_with_backlog_in(f, ELH_ORDER_BYTES, RANDOM_KEYS);
}

static void assert_finds_newest(fixture *f, size_t count) {
  size_t wrong = 0;
  for (size_t i = count - ELH_TREE_BATCH; i < count; i++) {
    const char *entry = f->entries.keys[i].data;
    elh_cursor cursor;
    elh_memtable_cursor(f->memtable, &cursor);
    elh_cursor_seek(&cursor, key_of(entry));
    wrong += elh_cursor_entry(&cursor) != entry;
    elh_cursor_seek_for_prev(&cursor, key_of(entry));
    wrong += elh_cursor_entry(&cursor) != entry;
    wrong += get(f, key_of(entry)).entries[0] != entry;
  }
  ck_assert_uint_eq(wrong, 0);
}

START_TEST(gets_find_each_write_at_once_and_order_nothing) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  make_pattern(&f, _i);
  size_t wrong = 0;
  size_t most_waiting = 0;
  for (size_t i = 0; i < f.entries.count; i++) {
    const char *entry = f.entries.keys[i].data;
    require(insert(&f, entry), NULL);
    wrong += newest(&f, user_key(key_of(entry))) != entry;
    const char *earlier = f.entries.keys[i - elh_min(i, i % 70)].data;
    const char *found = newest(&f, user_key(key_of(earlier)));
    wrong += !found || sequence(key_of(found)) < sequence(key_of(earlier));
    most_waiting = elh_max(most_waiting, waiting(&f));
  }
  ck_assert_uint_eq(wrong, 0);
  ck_assert_uint_le(most_waiting, ELH_TREE_BATCH);
  if (_i == 0) ck_assert_uint_eq(backlog_of(&f)->added, 0);
  if (_i == RANDOM_KEYS)
    ck_assert_uint_ge(backlog_of(&f)->added, PATTERN_ENTRIES / 2);
  close_fixture(&f);
}

/* RocksDB's books go wrong if a memtable grows after its last write. */
START_TEST(readers_see_what_waits_and_change_nothing) {
  fixture f;
  const int patterns[] = {STREAMS, HOT_KEYS, SPLITS_AT_ONCE, RANDOM_KEYS};
  size_t count = open_with_backlog_in(
      &f, _i % 2 ? ELH_ORDER_BYTES : ELH_ORDER_REVERSE_BYTES, patterns[_i / 2]);
  size_t memory = memory_of(&f);
  assert_holds_first(&f, count);
  assert_finds_newest(&f, count);
  ck_assert_uint_eq(waiting(&f), ELH_TREE_BATCH / 2);
  ck_assert_uint_eq(memory_of(&f), memory);
  close_fixture(&f);
}

START_TEST(duplicate_of_what_waits_is_refused) {
  fixture f;
  size_t count = open_with_backlog(&f);
  f.writers = (elh_writers)_i;
  ck_assert_int_eq(insert(&f, f.entries.keys[count - 1].data), ELH_EXISTS);
  ck_assert_uint_eq(waiting(&f), 0);
  assert_holds_first(&f, count);
  close_fixture(&f);
}

static size_t compares_left;
static size_t written;

/* Among these writes, every leaf splits. */
static void write_when_due(fixture *f) {
  if (compares_left-- > 0) {
    f->on_compare = write_when_due;
    return;
  }
  for (; written < PATTERN_ENTRIES; written++) {
    backlog_of(f)->paused_until = 0;
    require(insert(f, f->entries.keys[written].data), NULL);
  }
}

/* The reader stops in a call of the comparator, which does the writing. */
START_TEST(writer_passes_a_reader_that_stops_anywhere) {
  fixture f;
  open_with_timestamps(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER, 16);
  written = fill_to_backlog(&f, RANDOM_KEYS);
  size_t before = written;
  const char *sought = f.entries.keys[written - 1 - (size_t)_i % 8].data;
  compares_left = 8 * (size_t)_i;
  f.on_compare = write_when_due;
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  elh_cursor_seek(&cursor, key_of(sought));
  ck_assert_uint_gt(written, before);
  ck_assert_ptr_eq(elh_cursor_entry(&cursor), sought);
  close_fixture(&f);
}

/* Batches stop part way, after a reader has found their leaves. */
START_TEST(batch_that_runs_out_of_memory_loses_nothing) {
  fixture f;
  size_t count = open_with_backlog_in(&f, ELH_ORDER_BYTES, STREAMS);
  size_t refused = 0;
  size_t part_way = 0;
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  while (count < PATTERN_ENTRIES) {
    f.arena_is_dry = waiting(&f) == ELH_TREE_BATCH;
    if (f.arena_is_dry) elh_cursor_first(&cursor);
    backlog_of(&f)->paused_until = 0;
    if (f.arena_is_dry && refused != count) fail_allocation_after(0);
    elh_status status = insert(&f, f.entries.keys[count].data);
    (void)allocation_failed();
    if (status == ELH_OK) {
      count++;
      continue;
    }
    refused = count;
    part_way += waiting(&f) % ELH_TREE_BATCH != 0;
    assert_finds_newest(&f, count);
  }
  ck_assert_uint_ge(part_way, 5);
  assert_holds_first(&f, count);
  close_fixture(&f);
}

START_TEST(snapshot_and_standing_cursor_see_what_waits) {
  fixture f;
  size_t count = open_with_backlog(&f);
  elh_key user = user_key(key_of(f.entries.keys[0].data));
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  elh_cursor_seek(&cursor, key_of(f.entries.keys[0].data));
  const char *versions[3];
  for (size_t i = 0; i < 3; i++) {
    versions[i] = make_entry(&f.entries, user, count + 1000 + i);
    ASSERT_OK(insert(&f, versions[i]));
  }
  ck_assert_uint_ge(waiting(&f), 2);
  if (_i) elh_cursor_prev(&cursor);
  ck_assert_ptr_eq(
      _i ? elh_cursor_entry(&cursor) : get(&f, key_of(versions[1])).entries[0],
      versions[_i ? 0 : 1]);
  close_fixture(&f);
}

START_TEST(duplicate_of_a_concurrent_writers_entry_is_refused) {
  fixture f;
  size_t count = open_with_backlog(&f);
  const char *entry = f.entries.keys[count + 900].data;
  ASSERT_OK(
      elh_memtable_insert(f.memtable, entry, ELH_MANY_WRITERS, f.fingers));
  ck_assert_int_eq(insert(&f, entry), ELH_EXISTS);
  close_fixture(&f);
}

START_TEST(nothing_waits_while_scans_are_frequent) {
  fixture f;
  size_t count = open_with_backlog(&f);
  size_t scans_that_met_some = 0;
  for (size_t i = count; i < count + 1000; i++) {
    scans_that_met_some += waiting(&f) > 0;
    elh_cursor cursor;
    elh_memtable_cursor(f.memtable, &cursor);
    elh_cursor_first(&cursor);
    require(insert(&f, f.entries.keys[i].data), NULL);
  }
  ck_assert_uint_le(scans_that_met_some, 4);
  close_fixture(&f);
}

/* Between a hot key's writes, others split its leaf many times. */
START_TEST(finger_of_a_stream_leads_to_the_right_leaf_or_is_left) {
  fixture f;
  open_fixture(&f, _i ? ELH_ORDER_REVERSE_BYTES : ELH_ORDER_BYTES,
               ELH_SOLE_WRITER);
  uint64_t random = 1;
  for (uint64_t i = 0; i < 2 * (uint64_t)PATTERN_ENTRIES; i++) {
    uint64_t key[2] = {elh_random(&random) % 40};
    if (i / 3000 % 3 == 2) key[1] = __builtin_bswap64(i);
    require(insert(&f, make_entry(&f.entries, (elh_key){key, sizeof key}, i)),
            NULL);
  }
  ck_assert_uint_ge(backlog_of(&f)->added, PATTERN_ENTRIES);
  assert_holds_first(&f, f.entries.count);
  close_fixture(&f);
}

/* By turns, keys extend their series, fall among its points, start it, and
 * repeat. So each batch expects the wrong end of some ties. */
START_TEST(points_of_many_series_are_ordered_whichever_end_is_expected) {
  fixture f;
  open_fixture(&f, _i ? ELH_ORDER_REVERSE_BYTES : ELH_ORDER_BYTES,
               ELH_SOLE_WRITER);
  uint64_t random = 1;
  for (uint64_t i = 1; i <= 2 * (uint64_t)PATTERN_ENTRIES; i++) {
    uint64_t series = elh_random(&random) % (i % 2 ? 100 : 3000);
    const uint64_t times[] = {i, i, i, elh_random(&random) % i, -i, 0};
    uint64_t time = PATTERN_ENTRIES * UINT64_C(2) +
                    times[elh_random(&random) % ELH_COUNT(times)];
    uint64_t key[2] = {elh_random(&series), __builtin_bswap64(time)};
    require(insert(&f, make_entry(&f.entries, (elh_key){key, sizeof key}, i)),
            NULL);
  }
  ck_assert_uint_ge(backlog_of(&f)->added, PATTERN_ENTRIES);
  assert_holds_first(&f, f.entries.count);
  close_fixture(&f);
}

/* A run's last key turns into its lowest or highest, and the next is put beside
 * it. That one's abbreviation then belongs at the page's other end. */
START_TEST(search_that_a_damaged_key_misleads_stays_on_its_page) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  elh_tree *tree = backlog_of(&f)->tree;
  const char *entry = NULL;
  for (size_t i = 0; i <= ELH_TAIL + 1; i++) {
    uint8_t key[2] = {(uint8_t)(_i ? 100 - i : 100 + i)};
    if (i > ELH_TAIL) {
      *(uint8_t *)key_of(entry).data = _i ? 255 : 0;
      key[0] = _i ? 254 : 1;
    }
    entry = make_entry(&f.entries, (elh_key){key, sizeof key}, i);
    tree->locality = 1;
    bool unindexed = false;
    ASSERT_OK(elh_tree_insert(tree, elh_pool_refer(tree->pool, entry),
                              ELH_SOLE_WRITER, &tree->finger, &unindexed));
  }
  const elh_page *page = tree->first[0]->page;
  ck_assert_uint_eq(page->tail_ranks[0], _i ? 0 : page->count);
  elh_place place = elh_place_of(&tree->pool->host, key_of(entry), true);
  place.extends = !_i;
  ck_assert_uint_eq(elh_page_find(tree->pool, page, &place).base,
                    _i ? page->count : 0);
  close_fixture(&f);
}

/* Before or after a reader has found its leaf, and whoever meets it first. */
START_TEST(key_that_is_damaged_while_it_waits_is_noticed) {
  fixture f;
  size_t count = open_with_backlog(&f);
  elh_key key = key_of(f.entries.keys[count - 2].data);
  uint8_t sound[24];
  memcpy(sound, key.data, sizeof sound);
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  if (_i % 3 == 0) elh_cursor_first(&cursor);
  if (_i > 0) ((uint8_t *)key.data)[_i - 1] ^= (uint8_t)(1 << _i % 7);
  if (_i % 3 == 1) ck_assert(elh_backlog_order(backlog_of(&f)));
  elh_cursor_seek(&cursor, (elh_key){sound, sizeof sound});
  ck_assert_int_eq(elh_cursor_may_miss_damage(&cursor), _i > 0);
  close_fixture(&f);
}

/* Long keys are summed in another way. */
START_TEST(damage_to_any_byte_of_a_long_waiting_key_is_noticed) {
  enum { SIZE = 150 };
  fixture f;
  size_t count = open_with_backlog(&f);
  uint8_t user[SIZE] = {1};
  elh_key key = key_of(make_entry(&f.entries, (elh_key){user, SIZE}, count));
  ASSERT_OK(insert(&f, f.entries.keys[f.entries.count - 1].data));
  size_t missed = 0;
  for (size_t at = 0; at < key.size; at++) {
    elh_cursor cursor;
    elh_memtable_cursor(f.memtable, &cursor);
    backlog_of(&f)->damaged = false;
    elh_cursor_seek(&cursor, key);
    missed += elh_cursor_may_miss_damage(&cursor);
    ((uint8_t *)key.data)[at] ^= 0x80;
    elh_cursor_seek(&cursor, (elh_key){user, SIZE});
    missed += !elh_cursor_may_miss_damage(&cursor);
    ((uint8_t *)key.data)[at] ^= 0x80;
  }
  ck_assert_uint_eq(missed, 0);
  close_fixture(&f);
}

TESTS() {
  TEST(damage_to_any_byte_of_a_long_waiting_key_is_noticed);
  TEST_RANGE(gets_find_each_write_at_once_and_order_nothing, PATTERNS);
  TEST_RANGE(readers_see_what_waits_and_change_nothing, 8);
  TEST_BOTH(duplicate_of_what_waits_is_refused);
  TEST_RANGE(writer_passes_a_reader_that_stops_anywhere, 16);
  TEST(batch_that_runs_out_of_memory_loses_nothing);
  TEST_BOTH(snapshot_and_standing_cursor_see_what_waits);
  TEST(duplicate_of_a_concurrent_writers_entry_is_refused);
  TEST(nothing_waits_while_scans_are_frequent);
  TEST_BOTH(finger_of_a_stream_leads_to_the_right_leaf_or_is_left);
  TEST_BOTH(points_of_many_series_are_ordered_whichever_end_is_expected);
  TEST_BOTH(search_that_a_damaged_key_misleads_stays_on_its_page);
  TEST_RANGE(key_that_is_damaged_while_it_waits_is_noticed, 25);
}
