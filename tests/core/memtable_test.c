/* The memtable, on one thread. */
#define _GNU_SOURCE  // NOLINT(bugprone-reserved-identifier): for mmap()
#include <sys/mman.h>

#include "tests/support/memtables.h"

/* From the fourth run on, allocations fail now and then. From the seventh,
 * sequence numbers ascend, and duplicates are rare, so that entries wait. */
START_TEST(memtable_follows_a_sorted_array) {
  fixture f;
  open_fixture(&f, (elh_order)(_i % 3), (elh_writers)(_i < 6 && _i % 2));
  make_entries(&f, 40000, _i >= 6);
  key_set twins = {0};
  uint64_t random = 2;
  size_t wrong = 0;
  for (size_t i = 0, check_at = 0; i < 36000; i++) {
    if (i == check_at) {
      assert_holds_first(&f, i);
      check_at = 6 * check_at + 1;
    }
    const char *entry = f.entries.keys[i].data;
    f.arena_is_dry = _i >= 3 && i % 3 == 0 && (_i < 6 || i > 25000);
    if (f.arena_is_dry) fail_allocation_after(elh_random(&random) % 4);
    elh_status status = insert(&f, entry);
    if (allocation_failed() && status == ELH_NO_MEMORY)
      status = insert(&f, entry);
    elh_key earlier =
        key_of(f.entries.keys[elh_random(&random) % (i + 1)].data);
    wrong += status != ELH_OK;
    if (_i >= 6 && i % 97 != 0) continue;
    if (_i >= 6 && i % 2) earlier = key_of(entry);
    wrong += insert(&f, make_entry(&twins, user_key(earlier),
                                   sequence(earlier))) != ELH_EXISTS;
  }
  ck_assert_uint_eq(wrong, 0);
  if (_i > 6) ck_assert_uint_ge(backlog_of(&f)->added, 10000);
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

START_TEST(empty_memtable_has_nothing_around_a_key_after_any_move) {
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  elh_key key = key_of(make_entry(&f.entries, text_key("key"), 1));
  elh_cursor cursor;
  elh_memtable_cursor(f.memtable, &cursor);
  if (_i == 0) elh_cursor_last(&cursor);
  if (_i == 1) elh_cursor_seek_for_prev(&cursor, key);
  if (_i == 2) elh_cursor_first(&cursor);
  const char *around[ELH_AROUND];
  ck_assert(elh_cursor_seek_among(&cursor, key, around));
  for (size_t i = 0; i < ELH_AROUND; i++) ck_assert_ptr_null(around[i]);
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

/* The skip list takes 11 to 18 bytes an entry. */
START_TEST(any_order_of_writes_is_held_in_few_bytes) {
  fixture f;
  open_fixture(&f, _i % 4 == 2 ? ELH_ORDER_REVERSE_BYTES : ELH_ORDER_BYTES,
               (elh_writers)(_i % 2));
  make_pattern(&f, _i / 2);
  size_t count = PATTERN_ENTRIES - 500;
  for (size_t i = 0; i < count; i++)
    require(insert(&f, f.entries.keys[i].data), NULL);
  ck_assert_uint_le(memory_of(&f), 25 * count);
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
  /* Each index has its own seed, so their sizes differ a little. */
  ck_assert_uint_le(memory[1], memory[0] + memory[0] / 20);
}

/* An entry takes about 20 bytes, and more in a memtable that is still small. */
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
    ck_assert_uint_le(memory_of(&f), 29 * f.entries.count);
  }
  ck_assert_uint_le(memory_of(&f), 21 * f.entries.count);
  const char *ends[] = {make_entry(&f.entries, (elh_key){"", 0}, 0),
                        make_entry(&f.entries, (elh_key){"z", 1}, 0)};
  ck_assert_double_eq_tol((double)elh_memtable_estimate(
                              f.memtable, key_of(ends[0]), key_of(ends[1])) /
                              200000,
                          1, 0.3);
  close_fixture(&f);
}

/* Most lie in a megabyte of their own, until the regions have run out. In the
 * second run, the memory for the table of regions and for whole addresses fails
 * once. */
START_TEST(entries_are_found_wherever_they_lie) {
  enum { MEGABYTES = ELH_REGIONS + 500, ENTRIES = 4 * MEGABYTES, SIZE = 18 };
  const size_t span = (size_t)MEGABYTES << ELH_OFFSET_BITS;
  char *space = mmap(NULL, span, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  ck_assert_ptr_ne(space, MAP_FAILED);
  madvise(space, span, MADV_NOHUGEPAGE);
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, (elh_writers)_i);
  f.entries.keys = allocate(ENTRIES, sizeof(elh_key));
  size_t refusals = 0;
  for (uint64_t n = 0; n < ENTRIES; n++) {
    char *entry =
        space + (n % MEGABYTES << ELH_OFFSET_BITS) + n / MEGABYTES * SIZE;
    entry[0] = SIZE - 2;
    entry[SIZE - 1] = VALUE_SIZE;
    elh_store64(entry + 1, n * ELH_GOLDEN);
    elh_store64(entry + 9, n << 8);
    f.entries.keys[f.entries.count++] = (elh_key){entry, SIZE};
    uint32_t regions = backlog_of(&f)->tree->pool->region_count;
    f.arena_is_dry = _i && (regions == 1024 || regions == ELH_REGIONS);
    if (f.arena_is_dry) fail_allocation_after(0);
    elh_status status = insert(&f, entry);
    f.arena_is_dry = false;
    if (allocation_failed() && status == ELH_NO_MEMORY) {
      refusals++;
      status = insert(&f, entry);
    }
    require(status, NULL);
  }
  ck_assert_uint_ge(refusals, (size_t)_i);
  ck_assert_uint_gt(backlog_of(&f)->tree->pool->tabled, ENTRIES / 2);
  assert_holds_first(&f, ENTRIES);
  close_fixture(&f);
  munmap(space, span);
}

/* One byte in thirty is next to the digits, or far from them, and some keys end
 * early. */
START_TEST(digits_are_abbreviated_in_order) {
  fixture f;
  open_fixture(&f, _i ? ELH_ORDER_REVERSE_BYTES : ELH_ORDER_BYTES,
               ELH_SOLE_WRITER);
  uint64_t random = 1;
  for (uint64_t n = 0; n < PATTERN_ENTRIES; n++) {
    char key[16] = "user";
    for (size_t at = 4; at < sizeof key; at++) {
      uint64_t draw = elh_random(&random);
      key[at] = (char)(draw % 30 ? "0129"[draw >> 62]
                                 : "\0/:?@\x80\xff "[draw >> 61]);
    }
    size_t size = n % 16 ? sizeof key : elh_random(&random) % sizeof key;
    require(insert(&f, make_entry(&f.entries, (elh_key){key, size}, n)), NULL);
  }
  assert_holds_first(&f, f.entries.count);
  size_t in_digits = 0;
  for (const elh_node *leaf = backlog_of(&f)->tree->first[0]; leaf;
       leaf = leaf->page->next)
    in_digits += leaf->page->abbreviator.digits;
  ck_assert_uint_ge(in_digits, 20);
  close_fixture(&f);
}

/* Ascending writes leave the last nodes of each level nearly empty. */
START_TEST(draws_are_even_and_mostly_succeed) {
  enum { ENTRIES = 40000, PARTS = 20, DRAWS = 40000, SIZE = 18 };
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  uint64_t random = 1;
  ck_assert_ptr_null(elh_memtable_draw(f.memtable, &random));
  char *entries = allocate(ENTRIES, SIZE);
  for (uint64_t n = 0; n < ENTRIES; n++) {
    entries[n * SIZE] = SIZE - 2;
    elh_store64(entries + n * SIZE + 1,
                _i ? n * ELH_GOLDEN : __builtin_bswap64(n));
    ASSERT_OK(insert(&f, entries + n * SIZE));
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

/* Each holds 24 or 28 bytes, of which the skip list pads the second to 32. */
START_TEST(index_is_left_out_where_it_would_hasten_flushes) {
  fixture f;
  open_fixture(&f, _i < 2 ? ELH_ORDER_BYTES : ELH_ORDER_UNKNOWN,
               ELH_SOLE_WRITER);
  for (uint64_t n = 0; n < PATTERN_ENTRIES; n++) {
    uint64_t key = n * ELH_GOLDEN;
    char *entry =
        (char *)make_entry(&f.entries, (elh_key){&key, sizeof key}, n);
    entry[18] = _i == 1 ? 9 : 5;
    require(insert(&f, entry), NULL);
  }
  ck_assert_int_eq(elh_memtable_plan(f.memtable, &(elh_plan){0}), _i > 0);
  if (_i == 0) ck_assert_uint_le(memory_of(&f), 14UL * PATTERN_ENTRIES);
  assert_holds_first(&f, PATTERN_ENTRIES);
  close_fixture(&f);
}

/* The skip list's is off by about a tenth. */
START_TEST(estimate_of_a_wide_range_is_close) {
  enum { SPAN = 10000, RANGES = 50 };
  fixture f;
  open_fixture(&f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  make_pattern(&f, _i);
  for (size_t i = 0; i < PATTERN_ENTRIES; i++)
    require(insert(&f, f.entries.keys[i].data), NULL);
  sorting = &f;
  qsort(f.entries.keys, PATTERN_ENTRIES, sizeof(elh_key), by_order);
  double error = 0;
  for (size_t i = 0; i < RANGES; i++) {
    const elh_key *from =
        f.entries.keys + (PATTERN_ENTRIES - SPAN) / RANGES * i;
    size_t count = elh_memtable_estimate(f.memtable, key_of(from->data),
                                         key_of(from[SPAN].data));
    error += fabs((double)count / SPAN - 1) / RANGES;
  }
  ck_assert_double_le(error, 0.1);
  close_fixture(&f);
}

TESTS() {
  TEST_RANGE(index_is_left_out_where_it_would_hasten_flushes, 3);
  TEST_RANGE(estimate_of_a_wide_range_is_close, PATTERNS);
  TEST_BOTH(draws_are_even_and_mostly_succeed);
  TEST_RANGE(memtable_follows_a_sorted_array, 9);
  TEST_RANGE(empty_memtable_has_nothing_around_a_key_after_any_move, 3);
  TEST_BOTH(entries_are_found_wherever_they_lie);
  TEST_BOTH(digits_are_abbreviated_in_order);
  TEST(cursor_sees_entries_inserted_beside_it);
  TEST_BOTH(defeated_plan_is_replaced_in_small_steps);
  TEST_RANGE(any_order_of_writes_is_held_in_few_bytes, 2 * PATTERNS);
  TEST(stalled_reader_holds_back_one_page);
  TEST(memory_is_small_when_empty_and_bounded_when_full);
}
