/* Writes that come in order, and readers that follow them. */
#include "tests/support/memtables.h"

static bool is_indexed(fixture *f, const char *entry) {
  return elh_tree_side_of(backlog_of(f)->tree, user_key(key_of(entry))) != 0;
}

/* With hints, without, and as a concurrent writer, in both orders. Each key is
 * read at once, and so is an earlier one, which may since have left the index.
 */
START_TEST(gets_find_the_newest_whichever_keys_are_indexed) {
  fixture f;
  int way = _i / PATTERNS;
  open_fixture(&f, _i % 2 ? ELH_ORDER_REVERSE_BYTES : ELH_ORDER_BYTES,
               way == 2 ? ELH_MANY_WRITERS : ELH_SOLE_WRITER);
  f.hinted = way == 1;
  make_pattern(&f, _i % PATTERNS);
  size_t wrong = 0;
  uint64_t random = 1;
  for (size_t i = 0; i < PATTERN_ENTRIES; i++) {
    const char *entry = f.entries.keys[i].data;
    require(insert(&f, entry), NULL);
    wrong += newest(&f, user_key(key_of(entry))) != entry;
    elh_key earlier =
        key_of(f.entries.keys[elh_random(&random) % (i + 1)].data);
    const char *found = newest(&f, user_key(earlier));
    wrong += !found || sequence(key_of(found)) < sequence(earlier);
    if (i % 101 == 0) wrong += insert(&f, entry) != ELH_EXISTS;
  }
  ck_assert_uint_eq(wrong, 0);
  assert_holds_first(&f, PATTERN_ENTRIES);
  close_fixture(&f);
}

static const struct {
  int pattern;
  bool hinted;
  bool indexed;
} ORDERS[] = {{ASCENDING, false, false},      {DESCENDING, false, false},
              {LOG_AND_OFFSET, false, false}, {SHORT_RUNS, false, false},
              {STREAMS, true, false},         {STREAMS, false, true},
              {HOT_KEYS, false, true},        {RANDOM_KEYS, false, true},
              {RANDOM_KEYS, true, true}};

START_TEST(only_keys_that_follow_their_fingers_leave_the_index) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  f.hinted = ORDERS[_i].hinted;
  make_pattern(&f, ORDERS[_i].pattern);
  size_t indexed = 0;
  for (size_t i = 0; i < PATTERN_ENTRIES; i++) {
    require(insert(&f, f.entries.keys[i].data), NULL);
    indexed += is_indexed(&f, f.entries.keys[i].data);
  }
  if (ORDERS[_i].indexed) {
    ck_assert_uint_eq(indexed, PATTERN_ENTRIES);
  } else {
    ck_assert_uint_le(indexed, PATTERN_ENTRIES / 10);
    ck_assert_uint_le(memory_of(&f), 16UL * PATTERN_ENTRIES);
  }
  close_fixture(&f);
}

static size_t comparisons;

static void count_comparison(fixture *f) {
  comparisons++;
  f->on_compare = count_comparison;
}

/* The skip list makes 3.7 for ascending keys, and 5.1 for runs of 20. */
START_TEST(keys_in_order_take_few_calls_of_a_comparator) {
  fixture f;
  open_fixture(&f, ELH_ORDER_UNKNOWN, (elh_writers)(_i % 2));
  f.hinted = ORDERS[_i].hinted;
  make_pattern(&f, ORDERS[_i].pattern);
  comparisons = 0;
  f.on_compare = count_comparison;
  for (size_t i = 0; i < PATTERN_ENTRIES; i++)
    require(insert(&f, f.entries.keys[i].data), NULL);
  ck_assert_uint_le(comparisons, 7UL * PATTERN_ENTRIES / 2);
  close_fixture(&f);
}

/* What a fresh cursor finds beside an entry. */
static const char *beside(fixture *f, const char *entry, bool backward) {
  elh_cursor cursor;
  elh_memtable_cursor(f->memtable, &cursor);
  const char *around[ELH_AROUND];
  elh_cursor_seek_among(&cursor, key_of(entry), around);
  return around[backward ? 1 : 3];
}

/* Readers start at recent entries, and step between the writes. Half of them
 * turn now and then. */
START_TEST(standing_cursors_step_to_what_a_seek_would_find) {
  enum { READERS = 4 };
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  make_pattern(&f, _i);
  elh_cursor readers[READERS];
  for (size_t r = 0; r < READERS; r++)
    elh_memtable_cursor(f.memtable, &readers[r]);
  size_t wrong = 0;
  uint64_t random = 1;
  for (size_t i = 0; i < PATTERN_ENTRIES; i++) {
    backlog_of(&f)->paused_until = i / 2000 % 2 ? UINT64_MAX : 0;
    require(insert(&f, f.entries.keys[i].data), NULL);
    size_t r = elh_random(&random) % READERS;
    const char *from = elh_cursor_entry(&readers[r]);
    if (!from || elh_random(&random) % 64 == 0) {
      elh_cursor_seek(&readers[r],
                      key_of(f.entries.keys[i - elh_min(i, i % 9)].data));
      continue;
    }
    for (size_t steps = 0; from && steps <= r; steps++) {
      bool backward = r % 2 && i / 40 % 2;
      (backward ? elh_cursor_prev : elh_cursor_next)(&readers[r]);
      const char *to = elh_cursor_entry(&readers[r]);
      wrong += to != beside(&f, from, backward);
      from = to;
    }
  }
  ck_assert_uint_eq(wrong, 0);
  close_fixture(&f);
}

START_TEST(tailing_reader_seldom_searches) {
  fixture f;
  open_fixture(&f, ELH_ORDER_UNKNOWN, ELH_SOLE_WRITER);
  make_pattern(&f, ASCENDING);
  ASSERT_OK(insert(&f, f.entries.keys[0].data));
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  elh_cursor_first(&cursor);
  size_t wrong = 0;
  size_t searches = 0;
  f.on_compare = count_comparison;
  for (size_t i = 1; i < PATTERN_ENTRIES; i++) {
    require(insert(&f, f.entries.keys[i].data), NULL);
    comparisons = 0;
    elh_cursor_next(&cursor);
    searches += comparisons > 0;
    wrong += elh_cursor_entry(&cursor) != f.entries.keys[i].data;
  }
  ck_assert_uint_eq(wrong, 0);
  ck_assert_uint_le(searches, PATTERN_ENTRIES / ELH_SMALL_BASE);
  close_fixture(&f);
}

TESTS() {
  TEST_RANGE(gets_find_the_newest_whichever_keys_are_indexed, 3 * PATTERNS);
  TEST_EACH(only_keys_that_follow_their_fingers_leave_the_index, ORDERS);
  TEST_RANGE(keys_in_order_take_few_calls_of_a_comparator, 5);
  TEST_RANGE(standing_cursors_step_to_what_a_seek_would_find, PATTERNS);
  TEST(tailing_reader_seldom_searches);
}
