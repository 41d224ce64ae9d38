/* What a process remembers between files: its bound, and the sums of sharing.
 */
#include "filter/history.h"

#include <pthread.h>

#include "filter/reader.h"
#include "filter/rounding.h"
#include "tests/support/support.h"

static bool is_remembered(elh_filter_history *history, uint32_t id) {
  elh_family *family = elh_family_acquire(history, id);
  bool remembered = atomic_exchange(&family->hint, 1) == 1;
  elh_family_release(family);
  return remembered;
}

START_TEST(unused_families_make_way_and_used_ones_stay) {
  elh_filter_history *history = elh_filter_history_create();
  elh_family *held = elh_family_acquire(history, 0);
  for (uint32_t id = 0; id < 20000; id++) is_remembered(history, id);
  ck_assert(is_remembered(history, 0) && is_remembered(history, 19999));
  size_t remembered = 0;
  for (uint32_t id = 20000; id-- > 1;) remembered += is_remembered(history, id);
  ck_assert_uint_le(remembered, 256);
  elh_family_release(held);
  elh_filter_history_destroy(history);
}

START_TEST(small_runs_borrow_and_the_large_one_lends) {
  elh_books books = {.live[0] = {500000, 5000000}};
  ck_assert_double_eq(
      elh_allot(&books, &(elh_request){10, 0, 5000, 5000, false}), 10);
  books =
      (elh_books){.live = {[5] = {100000, 1150000}, [6] = {900000, 9000000}}};
  double flush = elh_allot(&books, &(elh_request){10, 0, 5000, 5000, false});
  double middle = elh_allot(&books, &(elh_request){10, 5, 20000, 5000, false});
  ck_assert(flush > middle + 3 && middle > 11);
  ck_assert_double_eq_tol(
      elh_allot(&books, &(elh_request){10, 6, 20000, 5000, false}),
      10 - 150000 / 900000.0, 1e-9);
}

/* As if every file moved down unchanged, and none ever repaid. */
START_TEST(borrowing_stays_within_its_limit_whatever_is_written) {
  uint64_t random = (uint64_t)_i;
  double budget = 4 + 3 * _i;
  elh_books books = {.live[6] = {100000, (uint64_t)(budget * 100000)}};
  elh_holding all = books.live[6];
  double worst = 0;
  for (size_t file = 0; file < 3000; file++) {
    size_t level = elh_random(&random) % 4 ? 0 : elh_random(&random) % 6;
    uint64_t keys = 1 + elh_random(&random) % 3000;
    double bits = elh_allot(&books, &(elh_request){budget, level, keys,
                                                   level ? 1500 : keys, false});
    books.live[level].keys += keys;
    books.live[level].bits += (uint64_t)(bits * (double)keys);
    all.keys += keys;
    all.bits += (uint64_t)(bits * (double)keys);
    worst = fmax(worst, (double)all.bits / (double)all.keys / budget);
  }
  ck_assert(worst > 1.005 && worst <= 1.03);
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
    elh_builder_place(builder, (elh_placement){file % 3 * 3, file % 3 == 0,
                                               false, w->readers_stay_open});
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
        filter->ledger && elh_filter_may_contain(filter, &file, sizeof file);
    elh_filter_close(filter);
    if (file % 20 == 0) elh_history_restart(w->history);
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

/* Four classes to each doubling, as jemalloc has. */
static size_t in_classes(size_t size) {
  size_t step = elh_max(elh_power_of_two(size) / 8, 1);
  return elh_divide_up(size, step) * step;
}

START_TEST(rounded_sizes_fill_their_allocations_and_keep_to_the_budget) {
  size_t saved = 0;
  size_t budget = 0;
  size_t spent = 0;
  uint64_t random = 1;
  for (size_t block = 0; block < 2000; block++) {
    size_t size = 1000 + elh_random(&random) % 100000;
    size_t rounded = elh_round_for_allocator(size, in_classes, &saved);
    ck_assert_uint_eq(in_classes(rounded + 5), rounded + 5);
    budget += size;
    spent += rounded;
    ck_assert(spent <= budget && spent + 50000 > budget);
  }
}

TESTS() {
  TEST(unused_families_make_way_and_used_ones_stay);
  TEST(small_runs_borrow_and_the_large_one_lends);
  TEST_EACH(borrowing_stays_within_its_limit_whatever_is_written, 4);
  TEST_THREADED(threads_share_a_ledger, 2);
  TEST(rounded_sizes_fill_their_allocations_and_keep_to_the_budget);
}
