#include <pthread.h>
#include <stdatomic.h>

#include "tests/support/support.h"

static uint32_t value_of(size_t index, unsigned bits) {
  uint64_t state = index;
  return (uint32_t)(elh_random(&state) >> (64 - bits));
}

static uint32_t *values_for(size_t count, unsigned bits) {
  uint32_t *values = allocate(count, sizeof *values);
  for (size_t i = 0; i < count; i++) values[i] = value_of(i, bits);
  return values;
}

static void assert_holds(const elh_retrieval *retrieval, const key_set *keys,
                         const uint32_t *values) {
  uint32_t *batched = allocate(keys->count, sizeof *batched);
  elh_retrieval_get_batch(retrieval, keys->keys, keys->count, batched);
  size_t wrong = 0;
  for (size_t i = 0; i < keys->count; i++) {
    wrong += batched[i] != values[i] ||
             elh_retrieval_get(retrieval, keys->keys[i].data,
                               keys->keys[i].size) != values[i];
  }
  ck_assert_uint_eq(wrong, 0);
  free(batched);
}

/* Builds, saves and loads, checking every key on the way. */
static elh_retrieval_info round_trip(elh_retrieval_options options,
                                     const key_set *keys) {
  uint32_t *values = values_for(keys->count, options.value_bits);
  elh_retrieval *retrieval = NULL;
  ASSERT_OK(elh_retrieval_build(&options, keys->keys, values, keys->count,
                                &retrieval, NULL));
  assert_holds(retrieval, keys, values);
  elh_retrieval_info info = elh_retrieval_inspect(retrieval);
  uint8_t *bytes = allocate(info.bytes, 1);
  ck_assert_uint_eq(elh_retrieval_save(retrieval, bytes, info.bytes),
                    info.bytes);
  elh_retrieval_destroy(retrieval);
  ASSERT_OK(elh_retrieval_load(bytes, info.bytes, &retrieval, NULL));
  assert_holds(retrieval, keys, values);
  elh_retrieval_destroy(retrieval);
  ck_assert_int_eq(elh_retrieval_load(bytes, info.bytes - 1, &retrieval, NULL),
                   ELH_CORRUPT);
  bytes[info.bytes / 2] ^= 1;
  ck_assert_int_eq(elh_retrieval_load(bytes, info.bytes, &retrieval, NULL),
                   ELH_CORRUPT);
  bytes[4]++;
  ck_assert_int_eq(elh_retrieval_load(bytes, info.bytes, &retrieval, NULL),
                   ELH_UNSUPPORTED);
  free(bytes);
  free(values);
  return info;
}

START_TEST(every_width_and_count_gives_the_right_values) {
  key_set keys = random_keys(3000, 0, 60, 1);
  for (unsigned bits = 1; bits <= 32; bits++) {
    const size_t counts[] = {bits - 1, 37 * (size_t)bits, 3000};
    for (size_t c = 0; c < ELH_COUNT(counts); c++) {
      elh_retrieval_options options = {.value_bits = bits,
                                       .grouping = (elh_grouping)_i};
      ck_assert_uint_eq(
          round_trip(options, &(key_set){.keys = keys.keys, .count = counts[c]})
              .listed_groups,
          0);
    }
  }
  key_set_free(&keys);
}

START_TEST(space_is_within_the_target) {
  key_set keys = workload("paper:80", 100000);
  elh_retrieval_info info = round_trip(
      (elh_retrieval_options){.value_bits = 8, .grouping = (elh_grouping)_i},
      &keys);
  ck_assert_uint_le(info.bytes, _i == ELH_GROUPS_FIXED ? 135000 : 115000);
  ck_assert_uint_eq(info.plan.count, 1);
  key_set_free(&keys);
}

START_TEST(keys_whose_learned_hashes_collide_get_their_own_values) {
  key_set keys = keys_varying_at(0, 60000, 2);
  for (size_t i = 0; i < 3; i++) {
    char twin[96];
    memcpy(twin, keys.keys[i].data, sizeof twin);
    twin[30 + 20 * i] = '!';
    key_set_add(&keys, twin, sizeof twin);
  }
  elh_retrieval_info info = round_trip(
      (elh_retrieval_options){.value_bits = 32, .grouping = (elh_grouping)_i},
      &keys);
  ck_assert_uint_eq(info.plan.count, 1);
  ck_assert_uint_eq(info.whole_key_groups, 3);
  key_set_free(&keys);
}

START_TEST(group_that_runs_out_of_tries_lists_its_keys) {
  key_set keys = random_keys(100000, 0, 20, 3);
  ck_assert_uint_gt(
      round_trip((elh_retrieval_options){.value_bits = 16, .tries = 1}, &keys)
          .listed_groups,
      0);
  key_set_free(&keys);
}

START_TEST(bad_input_is_named) {
  const elh_key keys[] = {{"pear", 4}, {"plum", 4}, {"pear", 4}};
  elh_retrieval *retrieval = NULL;
  elh_error error;
  elh_retrieval_options options = {.value_bits = 4};
  ck_assert_int_eq(elh_retrieval_build(&options, keys, (uint32_t[]){1, 2, 3}, 3,
                                       &retrieval, &error),
                   ELH_INVALID);
  ASSERT_CONTAINS(error.message, "\"pear\" (4 bytes) has two values");
  ck_assert_int_eq(elh_retrieval_build(&options, keys, (uint32_t[]){1, 16, 1},
                                       3, &retrieval, &error),
                   ELH_INVALID);
  ASSERT_CONTAINS(error.message, "16 doesn't fit in 4 bits");
  ASSERT_OK(elh_retrieval_build(&options, keys, (uint32_t[]){1, 2, 1}, 3,
                                &retrieval, &error));
  ck_assert_uint_eq(elh_retrieval_get(retrieval, "pear", 4), 1);
  elh_retrieval_destroy(retrieval);
  options.value_bits = 33;
  ck_assert_int_eq(
      elh_retrieval_build(&options, NULL, NULL, 0, &retrieval, &error),
      ELH_INVALID);
  ASSERT_CONTAINS(error.message, "1 to 32");
}

static elh_retrieval_editor *editor_of(const key_set *keys, size_t count) {
  uint32_t *values = values_for(count, 12);
  elh_retrieval_editor *editor = NULL;
  ASSERT_OK(
      elh_retrieval_editor_create(&(elh_retrieval_options){.value_bits = 12},
                                  keys->keys, values, count, &editor, NULL));
  free(values);
  return editor;
}

/* One change in eight meets a failed allocation. */
START_TEST(editor_follows_a_model) {
  enum { KEYS = 1500 };
  key_set keys = random_keys(KEYS, 0, 40, 4);
  elh_retrieval_editor *editor = editor_of(&keys, 0);
  uint32_t values[KEYS] = {0};
  bool present[KEYS] = {false};
  uint64_t random = 5;
  size_t wrong = 0;
  for (size_t step = 0; step < 8000; step++) {
    size_t k = elh_random(&random) % KEYS;
    elh_key key = keys.keys[k];
    uint64_t change = elh_random(&random) % 4;
    uint32_t value = value_of(step, 12);
    if (step % 8 == 0) fail_allocation_after(elh_random(&random) % 8);
    elh_status status =
        change == 0
            ? elh_retrieval_editor_delete(editor, key.data, key.size, NULL)
        : change == 1 ? elh_retrieval_editor_update(editor, key.data, key.size,
                                                    value, NULL)
                      : elh_retrieval_editor_insert(editor, key.data, key.size,
                                                    value, NULL);
    elh_status expected = present[k] == (change < 2) ? ELH_OK
                          : present[k]               ? ELH_EXISTS
                                                     : ELH_NOT_FOUND;
    bool starved = allocation_failed() && status == ELH_NO_MEMORY;
    wrong += !starved && status != expected;
    if (status == ELH_OK) {
      present[k] = change != 0;
      values[k] = value;
    }
    for (size_t i = step % 50; i < KEYS; i += 50) {
      wrong += present[i] &&
               elh_retrieval_editor_get(editor, keys.keys[i].data,
                                        keys.keys[i].size) != values[i];
    }
  }
  elh_retrieval *snapshot = NULL;
  ASSERT_OK(elh_retrieval_editor_snapshot(editor, &snapshot, NULL));
  for (size_t i = 0; i < KEYS; i++)
    wrong += present[i] && elh_retrieval_get(snapshot, keys.keys[i].data,
                                             keys.keys[i].size) != values[i];
  ck_assert_uint_eq(wrong, 0);
  elh_retrieval_destroy(snapshot);
  elh_retrieval_editor_destroy(editor);
  key_set_free(&keys);
}

START_TEST(failed_allocation_while_building_is_reported) {
  key_set keys = random_keys(40, 10, 20, 6);
  uint32_t *values = values_for(keys.count, 8);
  bool failed = true;
  for (size_t skipped = 0; failed; skipped++) {
    elh_retrieval_editor *editor = NULL;
    elh_retrieval *snapshot = NULL;
    fail_allocation_after(skipped);
    elh_status status = elh_retrieval_editor_create(
        &(elh_retrieval_options){.value_bits = 8}, keys.keys, values,
        keys.count, &editor, NULL);
    if (status == ELH_OK)
      status = elh_retrieval_editor_snapshot(editor, &snapshot, NULL);
    failed = allocation_failed();
    ck_assert(status == ELH_OK || (failed && status == ELH_NO_MEMORY));
    if (status == ELH_OK) assert_holds(snapshot, &keys, values);
    elh_retrieval_destroy(snapshot);
    elh_retrieval_editor_destroy(editor);
  }
  free(values);
  key_set_free(&keys);
}

typedef struct shared {
  elh_retrieval_editor *editor;
  key_set keys;
  atomic_bool done;
  atomic_size_t wrong;
} shared;

static void *query_until_done(void *context) {
  shared *s = context;
  for (size_t i = 0; !s->done; i = (i + 1) % s->keys.count) {
    if (elh_retrieval_editor_get(s->editor, s->keys.keys[i].data,
                                 s->keys.keys[i].size) != value_of(i, 12))
      s->wrong++;
  }
  return NULL;
}

/* The new keys all share the learned word, so one group fills, and everything
 * is regrouped under the readers. */
START_TEST(untouched_keys_keep_their_values_during_changes) {
  shared s = {.keys = keys_varying_at(0, 6000, 7)};
  s.editor = editor_of(&s.keys, s.keys.count);
  key_set more = keys_varying_at(64, 1300, 8);
  pthread_t readers[3];
  for (size_t t = 0; t < ELH_COUNT(readers); t++)
    ck_assert_int_eq(pthread_create(&readers[t], NULL, query_until_done, &s),
                     0);
  for (size_t i = 0; i < more.count; i++) {
    elh_key key = more.keys[i];
    ASSERT_OK(
        elh_retrieval_editor_insert(s.editor, key.data, key.size, 1, NULL));
    if (i % 16 == 0)
      ASSERT_OK(
          elh_retrieval_editor_update(s.editor, key.data, key.size, 2, NULL));
    ck_assert_uint_eq(elh_retrieval_editor_get(s.editor, key.data, key.size),
                      1U + (i % 16 == 0));
    if (i % 32 == 0)
      ASSERT_OK(
          elh_retrieval_editor_delete(s.editor, key.data, key.size, NULL));
  }
  s.done = true;
  for (size_t t = 0; t < ELH_COUNT(readers); t++)
    pthread_join(readers[t], NULL);
  ck_assert_uint_eq(s.wrong, 0);
  elh_retrieval_editor_destroy(s.editor);
  key_set_free(&more);
  key_set_free(&s.keys);
}

TESTS() {
  TEST_UP_TO(every_width_and_count_gives_the_right_values, ELH_GROUPS_FIXED);
  TEST_UP_TO(space_is_within_the_target, ELH_GROUPS_FIXED);
  TEST_UP_TO(keys_whose_learned_hashes_collide_get_their_own_values,
             ELH_GROUPS_FIXED);
  TEST(group_that_runs_out_of_tries_lists_its_keys);
  TEST(bad_input_is_named);
  TEST(editor_follows_a_model);
  TEST(failed_allocation_while_building_is_reported);
  TEST_THREADED(untouched_keys_keep_their_values_during_changes, 1);
}
