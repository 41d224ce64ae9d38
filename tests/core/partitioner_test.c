#include "tests/support/support.h"

static elh_partitioner *train(elh_partitioner_options options,
                              const key_set *keys) {
  elh_partitioner *partitioner = NULL;
  ASSERT_OK(elh_partitioner_train(&options, keys->keys, keys->count,
                                  &partitioner, NULL));
  return partitioner;
}

static uint32_t *bins_of(const elh_partitioner *partitioner,
                         const key_set *keys) {
  uint32_t *bins = allocate(keys->count, sizeof *bins);
  elh_partitioner_bins(partitioner, keys->keys, keys->count, bins);
  return bins;
}

static elh_skew skew_of(const elh_partitioner *partitioner,
                        const key_set *keys) {
  elh_skew skew;
  ASSERT_OK(elh_partitioner_skew(partitioner, keys->keys, keys->count, &skew));
  return skew;
}

static key_set structured_keys(int structure, uint64_t first, size_t count) {
  key_set keys = {0};
  for (uint64_t n = first; keys.count < count; n++) {
    char key[48] = "a constant prefix";
    if (structure == 0) elh_store64(key + 24, n);
    if (structure == 1) elh_store64(key + 24, __builtin_bswap64(n));
    if (structure == 2) elh_store64(key + 24, n << 20);
    if (structure == 3) snprintf(key + 24, 20, "%08llu", (unsigned long long)n);
    if (structure == 4) elh_store64(key + 24, n * 0x100000001);
    key_set_add(&keys, key, sizeof key);
  }
  return keys;
}

START_TEST(structured_keys_balance_over_any_bin_count) {
  static const uint32_t bin_counts[] = {2,   3,   7,   10,   64,
                                        100, 255, 256, 1000, 1024};
  key_set sample = structured_keys(_i, 0, 20000);
  key_set unseen = structured_keys(_i, 1 << 20, 1 << 17);
  for (size_t b = 0; b < 2 * ELH_COUNT(bin_counts); b++) {
    bool learns = b % 2;
    elh_partitioner *partitioner =
        train((elh_partitioner_options){.bins = bin_counts[b / 2]},
              learns ? &sample : &(key_set){0});
    ck_assert_int_eq(elh_partitioner_plan(partitioner).count > 0, learns);
    elh_skew skew = skew_of(partitioner, &unseen);
    ck_assert_double_le(skew.deviation, hypot(1.25 * skew.by_chance, 0.05));
    elh_partitioner_destroy(partitioner);
  }
  key_set_free(&sample);
  key_set_free(&unseen);
}

START_TEST(goal_decides_how_many_words) {
  key_set keys = {0};
  for (uint64_t random = 1; keys.count < 100000;) {
    char key[128] = {0};
    for (size_t field = 0; field < 8; field++)
      key[16 * field] = (char)(elh_random(&random) % 64);
    key_set_add(&keys, key, sizeof key);
  }
  const struct {
    elh_partitioner_options options;
    unsigned words;
  } cases[] = {
      {{.bins = 4}, 2},
      {{.bins = 64}, 3},
      {{.bins = 64, .deviation = 0.3}, 2},
      {{.bins = 4, .balance = ELH_BALANCE_ABSOLUTE}, 4},
      {{.bins = 4, .balance = ELH_BALANCE_ABSOLUTE, .expected_keys = 1 << 30},
       0}};
  for (size_t i = 0; i < ELH_COUNT(cases); i++) {
    elh_partitioner *partitioner = train(cases[i].options, &keys);
    ck_assert_uint_eq(elh_partitioner_plan(partitioner).count, cases[i].words);
    elh_partitioner_destroy(partitioner);
  }
  key_set_free(&keys);
}

/* A power of two takes a shortcut, which must not move a key. */
START_TEST(three_times_the_bins_cut_each_bin_in_three) {
  key_set keys = random_keys(2000, 0, 50, 2);
  elh_partitioner *few =
      train((elh_partitioner_options){.bins = 1U << 3 * _i}, &(key_set){0});
  elh_partitioner *many =
      train((elh_partitioner_options){.bins = 3U << 3 * _i}, &(key_set){0});
  uint32_t *coarse = bins_of(few, &keys);
  uint32_t *fine = bins_of(many, &keys);
  size_t wrong = 0;
  for (size_t i = 0; i < keys.count; i++) wrong += coarse[i] != fine[i] / 3;
  ck_assert_uint_eq(wrong, 0);
  free(coarse);
  free(fine);
  elh_partitioner_destroy(few);
  elh_partitioner_destroy(many);
  key_set_free(&keys);
}

START_TEST(three_outputs_agree) {
  enum { BINS = 13 };
  key_set keys = random_keys(5000, 0, 50, 2);
  elh_partitioner *partitioner =
      train((elh_partitioner_options){.bins = BINS}, &keys);
  uint32_t *bins = bins_of(partitioner, &keys);
  size_t starts[2][BINS + 1];
  size_t *positions = allocate(keys.count, sizeof *positions);
  elh_key *copies = allocate(keys.count, sizeof *copies);
  char *bytes = allocate(keys.bytes, 1);
  ASSERT_OK(elh_partitioner_positions(partitioner, keys.keys, keys.count,
                                      starts[0], positions));
  ASSERT_OK(elh_partitioner_keys(partitioner, keys.keys, keys.count, starts[1],
                                 copies, bytes));
  ck_assert_mem_eq(starts[0], starts[1], sizeof starts[0]);
  ck_assert(starts[0][0] == 0 && starts[0][BINS] == keys.count);
  size_t wrong = 0;
  const char *next = bytes;
  for (uint32_t bin = 0; bin < BINS; bin++) {
    for (size_t i = starts[0][bin]; i < starts[0][bin + 1];
         next += copies[i++].size) {
      wrong += bins[positions[i]] != bin ||
               (i > starts[0][bin] && positions[i] <= positions[i - 1]);
      wrong += copies[i].data != next ||
               !elh_key_equal(copies[i], keys.keys[positions[i]]);
    }
  }
  ck_assert_uint_eq(wrong, 0);
  free(bins);
  free(positions);
  free(copies);
  free(bytes);
  elh_partitioner_destroy(partitioner);
  key_set_free(&keys);
}

START_TEST(split_relieves_the_fullest_bin_and_moves_nothing_else) {
  key_set keys = keys_varying_at(0, 16000, 3);
  elh_partitioner *partitioner =
      train((elh_partitioner_options){.bins = 8}, &keys);
  key_set heavy = keys_varying_at(60, 6000, 4);
  for (size_t i = 0; i < heavy.count; i++)
    key_set_add(&keys, heavy.keys[i].data, heavy.keys[i].size);
  elh_skew skew = skew_of(partitioner, &keys);
  ck_assert_double_gt(skew.fullest_ratio, 2.5);
  uint32_t *before = bins_of(partitioner, &keys);
  ASSERT_OK(elh_partitioner_split(partitioner, skew.fullest, 4, NULL));
  ck_assert_uint_eq(elh_partitioner_bin_count(partitioner), 11);
  ck_assert_double_lt(skew_of(partitioner, &keys).fullest_ratio, 1.1);
  uint32_t *after = bins_of(partitioner, &keys);
  size_t wrong = 0;
  for (size_t i = 0; i < keys.count; i++)
    wrong +=
        after[i] != before[i] && (before[i] != skew.fullest || after[i] < 8);
  ck_assert_uint_eq(wrong, 0);
  free(before);
  free(after);
  elh_partitioner_destroy(partitioner);
  key_set_free(&keys);
  key_set_free(&heavy);
}

START_TEST(bins_are_the_same_after_loading_and_in_software) {
  key_set sample = _i == 2 ? random_keys(9000, 20, 90, 5)
                           : keys_varying_at(24, 9000 * (size_t)_i, 5);
  key_set keys = random_keys(5000, 0, 200, 6);
  for (size_t i = 0; i < 100; i++)
    keys.keys[i] = sample.count ? sample.keys[i] : keys.keys[i];
  elh_partitioner *original =
      train((elh_partitioner_options){.bins = 37}, &sample);
  ASSERT_OK(elh_partitioner_split(original, 5, 3, NULL));
  ASSERT_OK(elh_partitioner_split(original, 38, 2, NULL));
  uint8_t bytes[64];
  size_t size = elh_partitioner_save(original, bytes, sizeof bytes);
  ASSERT_OK(elh_cpu_select(ELH_CPU_PORTABLE));
  elh_partitioner *loaded = NULL;
  for (size_t cut = 0; cut < size; cut++)
    ck_assert_int_eq(elh_partitioner_load(bytes, cut, &loaded, NULL),
                     ELH_CORRUPT);
  ASSERT_OK(elh_partitioner_load(bytes, size, &loaded, NULL));
  uint32_t *bins = bins_of(original, &keys);
  size_t wrong = 0;
  for (size_t i = 0; i < keys.count; i++) {
    uint32_t bin = 0;
    elh_partitioner_bins(loaded, &keys.keys[i], 1, &bin);
    wrong += bin != bins[i];
  }
  ck_assert_uint_eq(wrong, 0);
  free(bins);
  elh_partitioner_destroy(original);
  elh_partitioner_destroy(loaded);
  key_set_free(&sample);
  key_set_free(&keys);
}

START_TEST(bad_arguments_are_named) {
  elh_partitioner *partitioner = NULL;
  elh_error error;
  ck_assert_int_eq(elh_partitioner_train(&(elh_partitioner_options){0}, NULL, 0,
                                         &partitioner, &error),
                   ELH_INVALID);
  ASSERT_CONTAINS(error.message, "bins must be from 1");
  ck_assert_int_eq(elh_partitioner_train(
                       &(elh_partitioner_options){.bins = 2, .deviation = -1},
                       NULL, 0, &partitioner, &error),
                   ELH_INVALID);
  ASSERT_CONTAINS(error.message, "deviation");
  partitioner = train((elh_partitioner_options){.bins = 2}, &(key_set){0});
  ck_assert_int_eq(elh_partitioner_split(partitioner, 2, 2, &error),
                   ELH_INVALID);
  ASSERT_CONTAINS(error.message, "no bin 2");
  ck_assert_int_eq(elh_partitioner_split(partitioner, 1, UINT32_MAX, &error),
                   ELH_INVALID);
  elh_partitioner_destroy(partitioner);
}

TESTS() {
  TEST_RANGE(structured_keys_balance_over_any_bin_count, 5);
  TEST(goal_decides_how_many_words);
  TEST_RANGE(three_times_the_bins_cut_each_bin_in_three, 4);
  TEST(three_outputs_agree);
  TEST(split_relieves_the_fullest_bin_and_moves_nothing_else);
  TEST_RANGE(bins_are_the_same_after_loading_and_in_software, 3);
  TEST(bad_arguments_are_named);
}
