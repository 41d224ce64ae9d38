#include "tests/support/support.h"

enum { SCHEMES = 3 };

static void assert_matches(const elh_table *table, const key_set *keys,
                           const uint64_t *model) {
  uint64_t **found = allocate(keys->count, sizeof *found);
  elh_table_find_batch(table, keys->keys, keys->count, found);
  size_t wrong = 0;
  size_t present = 0;
  for (size_t i = 0; i < keys->count; i++) {
    wrong += found[i] != elh_table_find(table, keys->keys[i].data,
                                        keys->keys[i].size) ||
             (found[i] ? *found[i] : 0) != model[i];
    present += model[i] != 0;
  }
  elh_key key;
  uint64_t value = 0;
  size_t iterated = 0;
  for (size_t position = 0; elh_table_next(table, &position, &key, &value);
       iterated++) {
    wrong += !elh_key_equal(key, keys->keys[value - 1]);
  }
  ck_assert_uint_eq(wrong, 0);
  ck_assert_uint_eq(iterated, present);
  ck_assert_uint_eq(elh_table_inspect(table).keys, present);
  free(found);
}

/* Every insert first meets a failed allocation, at each place in turn. */
START_TEST(table_follows_a_model_through_failed_allocations) {
  elh_tabulation *function = NULL;
  if (_i >= SCHEMES)
    ASSERT_OK(elh_tabulation_create((elh_tabulation_kind)(_i - SCHEMES), 1,
                                    &function, NULL));
  elh_table *table =
      build_table(&(elh_table_options){.probing = (elh_probing)(_i % SCHEMES),
                                       .function = function,
                                       .seed = 1},
                  NULL, 0);
  key_set keys = random_keys(4000, 0, 90, 2);
  uint64_t *model = allocate(keys.count, sizeof *model);
  uint64_t random = 3;
  size_t wrong = 0;
  for (size_t step = 0; step < 60000; step++) {
    size_t k = elh_random(&random) % keys.count;
    elh_key key = keys.keys[k];
    if (elh_random(&random) % 5 < (step / 15000 % 2 ? 4 : 1)) {
      wrong += elh_table_erase(table, key.data, key.size) != (model[k] != 0);
      model[k] = 0;
    } else {
      elh_status status = ELH_NO_MEMORY;
      for (size_t skipped = step % 2 * 100; status == ELH_NO_MEMORY;
           skipped++) {
        fail_allocation_after(skipped);
        status = elh_table_insert(table, key.data, key.size, k + 1);
        wrong += !allocation_failed() && status == ELH_NO_MEMORY;
      }
      wrong += status != (model[k] ? ELH_EXISTS : ELH_OK);
      model[k] = k + 1;
    }
    if (step % 5000 == 4999) assert_matches(table, &keys, model);
  }
  ck_assert_uint_eq(wrong, 0);
  elh_table_destroy(table);
  elh_tabulation_destroy(function);
  free(model);
  key_set_free(&keys);
}

START_TEST(probing_reaches_the_last_free_slot) {
  key_set keys = random_keys(1024, 8, 8, 4);
  for (uint64_t seed = 1; seed < 20; seed++) {
    elh_table_options options = {.probing = (elh_probing)_i,
                                 .seed = seed,
                                 .capacity = 1023,
                                 .max_load = 1};
    elh_table *table = build_table(&options, keys.keys, 1023);
    ck_assert_uint_eq(elh_table_inspect(table).slots, 1024);
    ck_assert_uint_eq(probe_tables(&table, 0, keys.keys, 1024), 1023);
    elh_table_destroy(table);
  }
  key_set_free(&keys);
}

/* Each of eight fields holds `bits` of entropy. */
static key_set keys_with_fields(size_t count, unsigned bits) {
  key_set keys = {0};
  for (uint64_t random = 5; keys.count < count;) {
    char key[128] = {0};
    for (size_t field = 0; field < 8; field++)
      elh_store32(key + 16 * field,
                  (uint32_t)(elh_random(&random) >> (64 - bits)));
    key_set_add(&keys, key, sizeof key);
  }
  return keys;
}

START_TEST(plan_widens_as_the_table_grows) {
  key_set keys = keys_with_fields(40000, 6);
  elh_table *small =
      build_table(&(elh_table_options){.seed = 1}, keys.keys, 150);
  elh_table *large =
      build_table(&(elh_table_options){.seed = 1}, keys.keys, 40000);
  elh_table *whole =
      build_table(&(elh_table_options){.whole_keys = true}, keys.keys, 1000);
  ck_assert_uint_eq(elh_table_inspect(small).plan.count, 2);
  ck_assert_uint_eq(elh_table_inspect(large).plan.count, 4);
  ck_assert_uint_eq(elh_table_inspect(whole).plan.count, 0);
  elh_table_destroy(small);
  elh_table_destroy(large);
  elh_table_destroy(whole);
  key_set_free(&keys);
}

static double mean_probes(const elh_table *table, const elh_key *keys,
                          size_t count) {
  size_t sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += elh_table_probes(table, keys[i].data, keys[i].size);
  return (double)sum / (double)count;
}

/* Each wave of keys collides entirely under the plan that the last one left. */
START_TEST(colliding_keys_cost_a_rehash_and_not_quadratic_time) {
  elh_table *table = build_table(
      &(elh_table_options){.probing = (elh_probing)_i, .seed = 1}, NULL, 0);
  size_t probes = 0;
  for (size_t wave = 0; wave < 6; wave++) {
    key_set keys = keys_varying_at(16 * wave, 10000, wave);
    for (size_t i = 0; i < keys.count; i++) {
      probes += elh_table_probes(table, keys.keys[i].data, keys.keys[i].size);
      require(elh_table_insert(table, keys.keys[i].data, keys.keys[i].size, i),
              NULL);
    }
    ck_assert_double_lt(mean_probes(table, keys.keys, keys.count), 4);
    key_set_free(&keys);
  }
  ck_assert_uint_gt(elh_table_inspect(table).rehashes, 0);
  ck_assert_uint_lt(probes, 60000UL * 10);
  elh_table_destroy(table);
}

/* One word has 19 bits, just over what the table asks for, so collisions
 * count. */
START_TEST(comparisons_obey_the_papers_equations) {
  enum { N = 32768 };
  const double alpha = 0.5;
  const double collide = N * exp2(-19);
  key_set keys = keys_with_fields(4UL * N, 19);
  elh_probing probing = _i ? ELH_PROBING_CHAINING : ELH_PROBING_LINEAR;
  elh_table *table = build_table(
      &(elh_table_options){.probing = probing, .seed = 1}, keys.keys, N);
  ck_assert_uint_eq(elh_table_inspect(table).slots, 2UL * N);
  ck_assert_uint_eq(elh_table_inspect(table).plan.count, 1);
  double miss = mean_probes(table, keys.keys + N, 3UL * N);
  double hit = mean_probes(table, keys.keys, N);
  if (probing == ELH_PROBING_CHAINING) {
    ck_assert_double_eq_tol(miss, alpha + collide, 0.015); /* equation 1 */
    ck_assert_double_eq_tol(hit, 1 + alpha / 2 + collide / 2,
                            0.015); /* equation 2 */
  } else {
    double spare = 1 - alpha;
    ck_assert_double_le(miss,
                        (1 + 1 / (spare * spare)) / 2 +
                            collide * 1.5 / (spare * spare)); /* equation 5 */
    ck_assert_double_le(
        hit, (1 + 1 / spare) / 2 + collide * (1 + 1 / spare)); /* equation 6 */
    ck_assert_double_gt(miss, 2.5);
    ck_assert_double_gt(hit, 1.5);
  }
  elh_table_destroy(table);
  key_set_free(&keys);
}

START_TEST(bad_options_are_named) {
  elh_table *table = NULL;
  elh_error error;
  ck_assert_int_eq(
      elh_table_create(&(elh_table_options){.max_load = 2}, &table, &error),
      ELH_INVALID);
  ASSERT_CONTAINS(error.message, "max_load");
  ck_assert_int_eq(elh_table_create(&(elh_table_options){.capacity = SIZE_MAX},
                                    &table, &error),
                   ELH_INVALID);
  ASSERT_CONTAINS(error.message, "capacity");
}

TESTS() {
  TEST_UP_TO(table_follows_a_model_through_failed_allocations,
             SCHEMES + ELH_SHORT_64);
  TEST_RANGE(probing_reaches_the_last_free_slot, SCHEMES);
  TEST(plan_widens_as_the_table_grows);
  TEST_RANGE(colliding_keys_cost_a_rehash_and_not_quadratic_time, SCHEMES);
  TEST_BOTH(comparisons_obey_the_papers_equations);
  TEST(bad_options_are_named);
}
