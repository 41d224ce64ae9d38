/* Entries that wait to be ordered are there for everyone all the same. */
#include "tests/support/memtables.h"

enum { RANDOM_KEYS = PATTERNS - 1, SPLITS_AT_ONCE = PATTERNS - 2 };

static size_t waiting(fixture *f) {
  return backlog_of(f)->added - backlog_of(f)->ordered;
}

/* Inserts until several entries wait, and returns how many went in. */
static size_t open_with_backlog(fixture *f) {
  open_fixture(f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  make_pattern(f, RANDOM_KEYS);
  size_t count = 0;
  while (waiting(f) < 4 ||
         backlog_of(f)->added + 4 > backlog_of(f)->batch_end) {
    ck_assert_uint_lt(count, PATTERN_ENTRIES - 1000);
    require(insert(f, f->entries.keys[count++].data), NULL);
  }
  return count;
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
  ck_assert_uint_le(most_waiting, ELH_LARGEST_BATCH);
  if (_i == 0) ck_assert_uint_eq(backlog_of(&f)->added, 0);
  if (_i == RANDOM_KEYS)
    ck_assert_uint_ge(backlog_of(&f)->added, PATTERN_ENTRIES / 2);
  close_fixture(&f);
}

START_TEST(each_use_of_the_tree_orders_what_waits) {
  fixture f;
  size_t count = open_with_backlog(&f);
  const char *last = f.entries.keys[count - 1].data;
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  uint64_t random = 1;
  if (_i == 0) elh_cursor_first(&cursor);
  if (_i == 1) elh_cursor_last(&cursor);
  if (_i == 2) elh_cursor_seek(&cursor, key_of(last));
  if (_i == 3) elh_memtable_draw(f.memtable, &random);
  if (_i == 4) ck_assert_int_eq(insert(&f, last), ELH_EXISTS);
  if (_i == 5) {
    ck_assert_int_eq(elh_memtable_insert(f.memtable, last, ELH_MANY_WRITERS),
                     ELH_EXISTS);
  }
  ck_assert_uint_eq(waiting(&f), 0);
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
  ASSERT_OK(elh_memtable_insert(f.memtable, entry, ELH_MANY_WRITERS));
  ck_assert_int_eq(insert(&f, entry), ELH_EXISTS);
  close_fixture(&f);
}

START_TEST(nothing_waits_while_scans_are_frequent) {
  fixture f;
  size_t count = open_with_backlog(&f);
  size_t scans_that_ordered = 0;
  for (size_t i = count; i < count + 1000; i++) {
    scans_that_ordered += waiting(&f) > 0;
    elh_cursor cursor;
    elh_memtable_cursor(f.memtable, &cursor);
    elh_cursor_first(&cursor);
    require(insert(&f, f.entries.keys[i].data), NULL);
  }
  ck_assert_uint_le(scans_that_ordered, 4);
  close_fixture(&f);
}

/* RocksDB's books go wrong if a memtable grows after its last write. */
START_TEST(reader_that_orders_allocates_nothing) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  make_pattern(&f, SPLITS_AT_ONCE);
  size_t ordered = 0;
  for (size_t i = 0; i < f.entries.count; i++) {
    require(insert(&f, f.entries.keys[i].data), NULL);
    elh_backlog *backlog = backlog_of(&f);
    if (waiting(&f) == 0 || backlog->added < backlog->batch_end) continue;
    size_t before = memory_of(&f);
    ordered += waiting(&f);
    elh_backlog_settle(backlog);
    ck_assert_uint_eq(memory_of(&f), before);
    backlog->floor = 0;
  }
  ck_assert_uint_ge(ordered, PATTERN_ENTRIES / 3);
  assert_holds_first(&f, f.entries.count);
  close_fixture(&f);
}

/* Between a hot key's writes, others split its leaf many times. */
START_TEST(shortcut_leads_to_the_right_leaf_or_is_not_taken) {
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

START_TEST(key_that_is_damaged_while_it_waits_is_noticed) {
  fixture f;
  size_t count = open_with_backlog(&f);
  uint8_t *key = (uint8_t *)key_of(f.entries.keys[count - 2].data).data;
  if (_i > 0) key[_i - 1] ^= (uint8_t)(1 << _i % 7);
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  elh_cursor_first(&cursor);
  ck_assert_int_eq(elh_cursor_may_miss_damage(&cursor), _i > 0);
  close_fixture(&f);
}

TESTS() {
  TEST_RANGE(gets_find_each_write_at_once_and_order_nothing, PATTERNS);
  TEST_RANGE(each_use_of_the_tree_orders_what_waits, 6);
  TEST_BOTH(snapshot_and_standing_cursor_see_what_waits);
  TEST(duplicate_of_a_concurrent_writers_entry_is_refused);
  TEST(nothing_waits_while_scans_are_frequent);
  TEST_BOTH(shortcut_leads_to_the_right_leaf_or_is_not_taken);
  TEST(reader_that_orders_allocates_nothing);
  TEST_RANGE(key_that_is_damaged_while_it_waits_is_noticed, 25);
}
