/* What a process remembers between files, and its bound. */
#include "filter/history.h"

#include <pthread.h>
#include <unistd.h>

#include "filter/builder_state.h"
#include "filter/reader.h"
#include "filter/rounding.h"
#include "filter/sharing/key_map.h"
#include "tests/support/support.h"
#include "util/lock.h"

static bool is_remembered(elh_filter_history *history, uint32_t id) {
  elh_family *family = elh_family_acquire(history, id);
  bool remembered = atomic_exchange(&family->lessons.hint, 1) == 1;
  elh_family_release(family);
  return remembered;
}

START_TEST(unused_families_make_way_and_used_ones_stay) {
  elh_filter_history *history = elh_filter_history_create();
  elh_family *held = elh_family_acquire(history, 0);
  for (uint32_t id = 0; id < 40000; id++) is_remembered(history, id);
  ck_assert(is_remembered(history, 0));
  /* In 64 MB, at 4 KB each. */
  size_t remembered = 0;
  for (uint32_t id = 40000; id-- > 1;) remembered += is_remembered(history, id);
  ck_assert(remembered >= 16000 && remembered <= 16384);
  elh_family_release(held);
  elh_filter_history_destroy(history);
}

/* Enters a file of `count` keys, which are the numbers from `first`. */
static void map_file(elh_key_map *map, uint64_t first, uint64_t count) {
  elh_outline outline = {.marks.halvings = map->marks.halvings};
  for (uint64_t n = first; n < first + count; n++) {
    uint64_t key = __builtin_bswap64(n);
    uint64_t state = n;
    uint64_t hash = elh_random(&state);
    if (n == first || hash < UINT64_MAX / 32)
      elh_outline_add(&outline, (elh_key){&key, sizeof key}, hash);
  }
  elh_outline_finish(&outline);
  elh_key_map_replace(map, &outline);
  elh_marks_free(&outline.marks);
}

/* The cost of ending a file is that of the map's size. */
START_TEST(map_stays_small_and_true_among_many_files) {
  enum { FILES = 16000, KEYS = 5000 };
  elh_key_map map = {0};
  for (uint64_t file = 0; file < FILES; file++) {
    map_file(&map, file * KEYS, KEYS);
    if (file % 4 == 0) map_file(&map, file * KEYS / 2, KEYS);
  }
  ck_assert_uint_le(map.marks.count, 8192);
  ck_assert_double_eq_tol((double)elh_key_map_total(&map), FILES * KEYS,
                          0.05 * FILES * KEYS);
  ck_assert_double_eq_tol((double)map.proven, FILES * KEYS, 0.1 * FILES * KEYS);
  elh_marks_free(&map.marks);
}

START_TEST(only_keys_that_outlive_the_flushes_are_proven) {
  enum { KEYS = 50000 };
  elh_key_map map = {0};
  for (uint64_t file = 0; file < 40; file++) {
    map.flushed += KEYS + KEYS / 5;
    map_file(&map, file * KEYS, KEYS);
  }
  ck_assert_uint_gt(elh_key_map_total(&map), 30 * (uint64_t)KEYS);
  ck_assert_uint_lt(map.proven, 2 * (uint64_t)KEYS);
  elh_marks_free(&map.marks);
}

START_TEST(keys_in_no_order_of_bytes_are_noticed) {
  elh_outline outlines[3] = {0};
  for (uint64_t n = 0; n < 100; n++) {
    const uint64_t keys[] = {__builtin_bswap64(n), ~__builtin_bswap64(n),
                             32 * n};
    for (size_t i = 0; i < ELH_COUNT(keys); i++)
      elh_outline_add(&outlines[i], (elh_key){&keys[i], 8}, UINT64_MAX);
  }
  ck_assert(!elh_outline_is_unordered(&outlines[0]) &&
            !elh_outline_is_unordered(&outlines[1]) &&
            elh_outline_is_unordered(&outlines[2]));
}

typedef struct writer {
  elh_filter_history *history;
  bool readers_stay_open;
} writer;

static void *write_files(void *context) {
  const writer *w = context;
  elh_filter_options options = elh_filter_defaults();
  bool whole = true;
  for (uint64_t file = 0; file < 60; file++) {
    elh_filter_builder *builder = NULL;
    require(elh_filter_builder_create(
                &options, &(elh_filter_context){.history = w->history},
                &builder, NULL),
            NULL);
    elh_builder_set_destination(
        builder, (elh_destination){file % 3 * 3, file % 3 == 0, file % 3 == 2,
                                   w->readers_stay_open, 1, 0});
    for (uint64_t n = 0; n < 500 + 1000 * (file % 3); n++)
      elh_filter_builder_add(builder, &n, sizeof n);
    uint8_t block[8192];
    size_t size = 0;
    require(elh_builder_finish_within(builder, elh_builder_allot(builder),
                                      false, block, &size),
            NULL);
    elh_filter_builder_destroy(builder);
    elh_filter *filter = NULL;
    require(elh_filter_open(block, size, w->history, &filter, NULL), NULL);
    whole &=
        filter->counted && elh_filter_may_contain(filter, &file, sizeof file);
    elh_filter_close(filter);
    /* Enough to make families give way. */
    for (uint32_t id = 0; id < 300; id++)
      elh_family_release(elh_family_acquire(w->history, 64 * id));
  }
  return whole ? context : NULL;
}

START_TEST(threads_share_a_ledger) {
  writer w = {elh_filter_history_create(), _i};
  pthread_t threads[3];
  for (size_t t = 0; t < ELH_COUNT(threads); t++)
    ck_assert_int_eq(pthread_create(&threads[t], NULL, write_files, &w), 0);
  for (size_t t = 0; t < ELH_COUNT(threads); t++) {
    void *result = NULL;
    pthread_join(threads[t], &result);
    ck_assert_ptr_nonnull(result);
  }
  elh_filter_history_destroy(w.history);
}

/* If it took that lock, this would hang. */
START_TEST(reader_opens_while_a_builder_holds_the_ledger) {
  elh_filter_context context = {.history = elh_filter_history_create()};
  elh_filter_options options = elh_filter_defaults();
  elh_filter_builder *builder = NULL;
  ASSERT_OK(elh_filter_builder_create(&options, &context, &builder, NULL));
  elh_builder_set_destination(builder,
                              (elh_destination){.readers_stay_open = true});
  for (uint64_t n = 0; n < 500; n++)
    elh_filter_builder_add(builder, &n, sizeof n);
  uint8_t block[1024];
  size_t size = sizeof block;
  ASSERT_OK(elh_filter_builder_finish(builder, block, &size, NULL));
  elh_lock *lock = &builder->account.ledger->lock;
  elh_lock_acquire(lock);
  alarm(10);
  elh_filter *filter = NULL;
  ASSERT_OK(elh_filter_open(block, size, context.history, &filter, NULL));
  ck_assert_uint_eq(builder->account.filters->open[0].keys, 500);
  elh_filter_close(filter);
  ck_assert_uint_eq(builder->account.filters->open[0].keys, 0);
  elh_lock_release(lock);
  elh_filter_builder_destroy(builder);
  elh_filter_history_destroy(context.history);
}

static double loan_of_file(elh_filter_history *history, const char *family,
                           elh_destination to, uint64_t step) {
  elh_filter_options options = elh_filter_defaults();
  elh_filter_builder *builder = NULL;
  require(elh_filter_builder_create(
              &options, &(elh_filter_context){history, family, false}, &builder,
              NULL),
          NULL);
  elh_builder_set_destination(builder, to);
  for (uint64_t n = 0; n < 4000; n += step)
    elh_filter_builder_add(builder, &(uint64_t){__builtin_bswap64(n)}, 8);
  elh_builder_allot(builder);
  double bits = builder->account.loan.bits;
  elh_filter_builder_destroy(builder);
  return bits;
}

START_TEST(each_of_a_thousand_families_keeps_its_ledger) {
  elh_filter_history *history = elh_filter_history_create();
  const elh_destination flush = {.flushed = true, .database = 1};
  size_t borrowers = 0;
  for (size_t i = 0; i < 2000; i++) {
    char *name = format_text("family %zu", i % 1000);
    borrowers += loan_of_file(history, name, flush, i < 1000 ? 1 : 10) > 0;
    free(name);
  }
  ck_assert_uint_eq(borrowers, 1000);
  elh_filter_history_destroy(history);
}

/* Four classes to each doubling, as jemalloc has. */
static size_t in_classes(size_t size) {
  size_t step = elh_max(elh_power_of_two(size) / 8, 1);
  return elh_divide_up(size, step) * step;
}

START_TEST(rounded_sizes_fill_their_allocations_and_waste_no_more_reads) {
  elh_rounding rounding = {0};
  double budget = 0;
  double spent = 0;
  double wasted = 0; /* in blocks of the size that was asked for */
  uint64_t random = 1;
  for (size_t block = 1; block <= 2000; block++) {
    size_t keys = 1000 + elh_random(&random) % 100000;
    size_t size = keys * 10 / 8;
    size_t rounded = elh_round_for_allocator(&rounding, size, keys, in_classes);
    ck_assert_uint_eq(in_classes(rounded + 5), rounded + 5);
    double own = exp2(8 * ((double)size - (double)rounded) / (double)keys);
    wasted += own;
    ck_assert(own <= 2 && wasted <= (double)block);
    budget += (double)size;
    spent += (double)rounded;
  }
  ck_assert_double_le(spent, 1.03 * budget);
}

TESTS() {
  TEST(unused_families_make_way_and_used_ones_stay);
  TEST(each_of_a_thousand_families_keeps_its_ledger);
  TEST(map_stays_small_and_true_among_many_files);
  TEST(only_keys_that_outlive_the_flushes_are_proven);
  TEST(keys_in_no_order_of_bytes_are_noticed);
  TEST(reader_opens_while_a_builder_holds_the_ledger);
  TEST_THREADED(threads_share_a_ledger, 2);
  TEST(rounded_sizes_fill_their_allocations_and_waste_no_more_reads);
}
