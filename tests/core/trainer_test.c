#include "elh/trainer.h"

#include "tests/support/support.h"
#include "trainer/greedy.h"

static elh_training train(const key_set *keys) {
  elh_training training;
  ASSERT_OK(elh_train(keys->keys, keys->count, &training, NULL));
  return training;
}

START_TEST(finds_the_random_word_at_each_anchor) {
  key_set keys = {0};
  uint64_t random = 1;
  while (keys.count < 8000) {
    char key[200];
    size_t size = 60 + elh_random(&random) % 140;
    memset(key, '-', size);
    elh_store64(key + (ptrdiff_t)((size - 8) * (size_t)_i / 2) + (1L - _i) * 11,
                elh_random(&random));
    key_set_add(&keys, key, size);
  }
  elh_training training = train(&keys);
  elh_plan plan = elh_training_plan(&training, 16);
  ck_assert_uint_eq(plan.count, 1);
  ck_assert_int_eq(plan.words[0].anchor, _i);
  ck_assert_int_eq(plan.words[0].offset, (long)(1 - _i) * 11);
  ck_assert_double_eq_tol(training.entropy[0].estimate, log2(140), 0.1);
  key_set_free(&keys);
}

START_TEST(each_word_adds_its_entropy) {
  key_set keys = {0};
  uint64_t random = 2;
  while (keys.count < 20000) {
    char key[400] = {0};
    for (size_t field = 0; field < 10; field++)
      key[40 * field] = (char)(elh_random(&random) % 16);
    key_set_add(&keys, key, sizeof key);
  }
  elh_training training = train(&keys);
  ck_assert_uint_eq(training.plan.count, 4);
  for (unsigned words = 1; words <= 4; words++)
    ck_assert_double_eq_tol(training.entropy[words].estimate, 4 * words, 0.25);
  ck_assert_uint_eq(elh_training_plan(&training, 10).count, 3);
  ck_assert_uint_eq(elh_training_plan(&training, 17).count, 0);
  key_set_free(&keys);
}

START_TEST(order_and_repeats_do_not_matter) {
  key_set keys = workload("object:100", 3000);
  elh_training once = train(&keys);
  for (size_t i = 0; i < 3000; i += 2)
    key_set_add(&keys, keys.keys[i].data, keys.keys[i].size);
  shuffle_keys(keys.keys, keys.count, 3);
  elh_training again = train(&keys);
  ck_assert_mem_eq(&once.plan, &again.plan, sizeof once.plan);
  ck_assert_uint_eq(again.training_keys + again.validation_keys, 3000);
  key_set_free(&keys);
}

START_TEST(few_or_short_keys_get_the_whole_key) {
  for (size_t count = 0; count < 40; count++) {
    key_set keys = random_keys(count, 0, 12, count);
    elh_training training = train(&keys);
    ck_assert_uint_eq(elh_training_plan(&training, 8).count, 0);
    key_set_free(&keys);
  }
}

static const struct {
  size_t symbols;
  double copies;
} BOUND_CASES[] = {{1 << 12, 0}, {1 << 17, 0}, {1 << 20, 0},  {1 << 20, 3},
                   {1 << 20, 6}, {1 << 20, 9}, {1 << 20, 30}, {1 << 14, 300}};

/* Simulates 2,000 keys: uniform over `symbols`, but for one heavy partial key
 * that is expected `copies` times. */
START_TEST(bound_holds_99_times_in_100) {
  enum { KEYS = 2000, TRIALS = 1500 };
  size_t symbols = BOUND_CASES[_i].symbols;
  double heavy = BOUND_CASES[_i].copies / KEYS;
  double truth =
      -log2(heavy * heavy + (1 - heavy) * (1 - heavy) / (double)symbols);
  uint16_t *counts = allocate(symbols + 1, sizeof *counts);
  uint64_t random = 4;
  size_t too_high = 0;
  double slack = 0;
  for (size_t attempt = 0; attempt < TRIALS; attempt++) {
    size_t drawn[KEYS];
    uint64_t collisions = 0;
    for (size_t i = 0; i < KEYS; i++) {
      drawn[i] = (double)elh_random(&random) < ldexp(heavy, 64)
                     ? symbols
                     : elh_random(&random) % symbols;
      collisions += counts[drawn[i]]++;
    }
    for (size_t i = 0; i < KEYS; i++) counts[drawn[i]] = 0;
    double bound = elh_entropy_of(collisions, KEYS).bound;
    too_high += bound > truth;
    slack += (truth - bound) / TRIALS;
  }
  ck_assert_uint_le(too_high, TRIALS * 15 / 1000);
  ck_assert_double_lt(slack, 5);
  free(counts);
}

START_TEST(needed_entropy_follows_the_formulas) {
  ck_assert_double_eq_tol(elh_entropy_for_filter(1 << 20, 1.0 / 1024, 1), 30,
                          1e-9);
  ck_assert_double_eq_tol(elh_entropy_for_filter(1 << 20, 1.0 / 1024, 0.125),
                          27, 1e-9);
  ck_assert_double_eq_tol(elh_entropy_for_deviation(64, 0.05), 14.644, 1e-3);
  ck_assert_double_eq_tol(elh_entropy_for_variance(1024), 13, 1e-9);
}

START_TEST(failed_allocation_is_reported) {
  key_set keys = keys_varying_at(9, 300, 5);
  for (size_t skipped = 0;; skipped++) {
    elh_training training;
    fail_allocation_after(skipped);
    elh_status status = elh_train(keys.keys, keys.count, &training, NULL);
    bool failed = allocation_failed();
    ck_assert_int_eq(status, failed ? ELH_NO_MEMORY : ELH_OK);
    if (!failed) break;
  }
  key_set_free(&keys);
}

TESTS() {
  TEST_UP_TO(finds_the_random_word_at_each_anchor, ELH_ANCHOR_END);
  TEST(each_word_adds_its_entropy);
  TEST(order_and_repeats_do_not_matter);
  TEST(few_or_short_keys_get_the_whole_key);
  TEST_EACH(bound_holds_99_times_in_100, BOUND_CASES);
  TEST(needed_entropy_follows_the_formulas);
  TEST(failed_allocation_is_reported);
}
