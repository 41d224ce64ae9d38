/* The guard, and the feedback that heals what gets past it. */
#include <pthread.h>

#include "filter/counters.h"
#include "tests/support/support.h"

typedef enum kind {
  END,
  CONSTANT,
  FEW,
  RANDOM,
  BIG_COUNTER,
  LITTLE_COUNTER
} kind;

typedef struct field {
  kind kind;
  size_t size;
} field;

static const field SHAPES[][7] = {
    /* Kafka Streams window store: record key, window start, sequence number. */
    {{RANDOM, 160}, {FEW, 8}, {CONSTANT, 4}},
    /* Flink state: key group, key, namespace, map key. */
    {{FEW, 2}, {RANDOM, 36}, {CONSTANT, 100}, {FEW, 24}},
    /* MyRocks secondary index: index number, null flag, columns, primary
     * key. */
    {{CONSTANT, 4}, {CONSTANT, 1}, {FEW, 120}, {RANDOM, 40}, {BIG_COUNTER, 8}},
    /* TiKV: data and table prefix, table, record marker, padded handle,
       timestamp. */
    {{CONSTANT, 2},
     {FEW, 8},
     {CONSTANT, 2},
     {BIG_COUNTER, 8},
     {CONSTANT, 140},
     {RANDOM, 8}},
    /* Kvrocks subkey: namespace, slot, key size, key, version, field. */
    {{CONSTANT, 12},
     {RANDOM, 2},
     {CONSTANT, 4},
     {RANDOM, 130},
     {FEW, 8},
     {FEW, 16}},
    {{CONSTANT, 90}, {BIG_COUNTER, 8}, {CONSTANT, 90}},
    {{CONSTANT, 90}, {LITTLE_COUNTER, 8}, {CONSTANT, 90}}};

/* Row `number`, with another value in field `changed` if there is such a
 * field. */
static size_t write_row(const field *fields, uint64_t number, size_t changed,
                        uint8_t *key) {
  uint8_t *at = key;
  uint64_t random = number << 8;
  for (size_t f = 0; fields[f].kind != END; at += fields[f++].size) {
    size_t size = fields[f].size;
    uint64_t counter = 2 * number + (f == changed);
    memset(at, 'c', size);
    if (fields[f].kind == FEW) memset(at, (int)(elh_random(&random) % 3), size);
    for (size_t i = 0; fields[f].kind == RANDOM && i < size; i++)
      at[i] = (uint8_t)elh_random(&random);
    if (fields[f].kind == BIG_COUNTER)
      elh_store64(at, __builtin_bswap64(counter));
    if (fields[f].kind == LITTLE_COUNTER) elh_store64(at, counter);
    if (f == changed && fields[f].kind < BIG_COUNTER) at[size - 1] ^= 0x40;
  }
  return (size_t)(at - key);
}

static key_set rows(const field *fields, size_t first, size_t count,
                    size_t changed) {
  key_set set = {0};
  uint8_t key[256];
  for (size_t i = 0; i < count; i++)
    key_set_add(&set, key, write_row(fields, first + i, changed, key));
  return set;
}

static void ask(const elh_filter *filter, const key_set *keys, size_t probes) {
  for (size_t i = 0; i < probes; i++)
    elh_filter_may_contain(filter, keys->keys[i % keys->count].data,
                           keys->keys[i % keys->count].size);
}

START_TEST(near_misses_are_mostly_stopped_and_then_raise_an_alarm) {
  enum { ROWS = 20000 };
  const field *fields = SHAPES[_i / 2];
  const char *options = _i % 2 ? "layout=xor" : "layout=line";
  key_set stored = rows(fields, 0, ROWS, SIZE_MAX);
  sort_keys(stored.keys, stored.count);
  size_t troubled = 0;
  for (size_t changed = 0; fields[changed].kind != END; changed++) {
    elh_filter_context context = {.history = elh_filter_history_create()};
    key_set missing = rows(fields, 0, ROWS, changed);
    test_filter first = make_filter(options, &stored, &context);
    ck_assert_uint_gt(first.info.plan.count, 0);
    ask(first.filter, &missing, 4000);
    test_filter next = make_filter(options, &stored, &context);
    double before = pass_rate(first.filter, &missing);
    ck_assert_double_le(before, 0.2);
    ck_assert_double_le(pass_rate(next.filter, &missing), 1.2 * 0.0096);
    troubled += before > 0.05;
    free_filter(&first);
    free_filter(&next);
    key_set_free(&missing);
    elh_filter_history_destroy(context.history);
  }
  ck_assert_uint_gt(troubled, 0);
  key_set_free(&stored);
}

/* Before any healing, in a large block and in a partition. */
START_TEST(band_passes_no_more_near_misses_than_bloom) {
  size_t learned = 0;
  for (int bits = 5; bits <= 14; bits += _i ? 5 : 3) {
    const size_t count = _i ? 3000 : 30000;
    char *options[] = {
        format_text("hashing=learned;bits_per_key=%d", bits),
        format_text("layout=line;hashing=whole;bits_per_key=%d", bits)};
    key_set stored = rows(SHAPES[0], 0, count, SIZE_MAX);
    key_set near = {0};
    for (size_t i = 0; i < 150000; i++) {
      uint8_t key[256];
      size_t size = stored.keys[i % count].size;
      memcpy(key, stored.keys[i % count].data, size);
      key[size - 1] = (uint8_t)(128 + i / count);
      key_set_add(&near, key, size);
    }
    test_filter band = make_filter(options[0], &stored, NULL);
    test_filter bloom = make_filter(options[1], &stored, NULL);
    learned += band.info.plan.count > 0;
    ck_assert_double_le(pass_rate(band.filter, &near),
                        bloom.info.fpr + 3 * sqrt(bloom.info.fpr / 150000));
    free_filter(&band);
    free_filter(&bloom);
    free(options[0]);
    free(options[1]);
    key_set_free(&stored);
    key_set_free(&near);
  }
  ck_assert_uint_gt(learned, 0);
}

START_TEST(guard_holds_at_every_size_that_learns) {
  for (int bits = 4; bits <= 30; bits += 2) {
    key_set stored = rows(SHAPES[0], 0, 1100 + 300 * (size_t)bits, SIZE_MAX);
    key_set missing = rows(SHAPES[0], 0, stored.count, 2);
    char *options = format_text("layout=%s;bits_per_key=%d",
                                elh_layout_name((elh_layout)_i), bits);
    test_filter f = make_filter(options, &stored, NULL);
    ck_assert_double_le(pass_rate(f.filter, &missing), 0.2);
    free_filter(&f);
    free(options);
    key_set_free(&stored);
    key_set_free(&missing);
  }
}

typedef struct family {
  elh_filter_context context;
  key_set stored;
  key_set near;
  test_filter filter;
} family;

static family open_family(const char *options, elh_filter_history *history,
                          const char *name) {
  family f = {.context = {history, name, false},
              .stored = rows(SHAPES[0], 0, 10000, SIZE_MAX),
              .near = rows(SHAPES[0], 0, 10000, 2)};
  f.filter = make_filter(options, &f.stored, &f.context);
  return f;
}

static elh_reason next_reason(const family *f, const char *options) {
  test_filter next = make_filter(options, &f->stored, &f->context);
  free_filter(&next);
  return next.info.reason;
}

static void close_family(family *f) {
  free_filter(&f->filter);
  key_set_free(&f->stored);
  key_set_free(&f->near);
}

START_TEST(hits_and_ordinary_misses_raise_no_alarm) {
  static const size_t distinct[] = {1, 7, 60, 300, 1000, 5000, 100000};
  char *options = format_text("layout=%s;hashing=learned",
                              elh_layout_name((elh_layout)(_i + (_i == 3))));
  key_set missing = rows(SHAPES[0], 1000000, 100000, SIZE_MAX);
  for (size_t d = 0; d < ELH_COUNT(distinct); d++) {
    elh_filter_history *history = elh_filter_history_create();
    family f = open_family(options, history, "hot");
    ask(f.filter.filter, &f.stored, 100000);
    ask(f.filter.filter, &(key_set){.keys = missing.keys, .count = distinct[d]},
        2000000);
    ck_assert_int_eq(next_reason(&f, options), ELH_REASON_LEARNED);
    close_family(&f);
    elh_filter_history_destroy(history);
  }
  key_set_free(&missing);
  free(options);
}

/* As in a database: a key's relative is in one file, and the others see an
 * ordinary miss. */
START_TEST(near_misses_are_noticed_among_ordinary_ones) {
  elh_filter_history *history = elh_filter_history_create();
  family f = open_family("layout=line", history, "");
  key_set ordinary = rows(SHAPES[0], 1000000, 20000, SIZE_MAX);
  for (size_t i = 0; i < 5000; i++) {
    const elh_key five[] = {f.near.keys[i], ordinary.keys[4 * i],
                            ordinary.keys[4 * i + 1], ordinary.keys[4 * i + 2],
                            ordinary.keys[4 * i + 3]};
    bool answers[5];
    if (_i == 0)
      ask(f.filter.filter, &(key_set){.keys = (elh_key *)five, .count = 5}, 5);
    if (_i == 1)
      elh_filter_may_contain_batch(f.filter.filter, five, 5, answers);
  }
  ck_assert_int_eq(next_reason(&f, "hashing=learned"), ELH_REASON_NEAR_MISSES);
  key_set_free(&ordinary);
  close_family(&f);
  elh_filter_history_destroy(history);
}

START_TEST(alarm_stays_in_its_family_and_outlasts_a_restart) {
  elh_filter_history *history = elh_filter_history_create();
  family noisy = open_family("hashing=learned", history, "noisy");
  family quiet = open_family("hashing=learned", history, "quiet");
  ask(noisy.filter.filter, &noisy.near, 4000);
  for (int file = 0; file < 5; file++) {
    ck_assert_int_eq(next_reason(&noisy, "hashing=learned"),
                     ELH_REASON_NEAR_MISSES);
    ck_assert_int_eq(next_reason(&quiet, "hashing=learned"),
                     ELH_REASON_LEARNED);
    ask(noisy.filter.filter, &noisy.stored, 50000);
  }
  ck_assert_int_eq(next_reason(&noisy, "hashing=learned;feedback=false"),
                   ELH_REASON_LEARNED);
  ck_assert_uint_eq(elh_filter_get_counters().near_miss_alarms, 1);

  test_filter alarmed =
      make_filter("hashing=learned", &noisy.stored, &noisy.context);
  noisy.context.history = elh_filter_history_create();
  elh_filter *reopened = NULL;
  ASSERT_OK(elh_filter_open(alarmed.block.data, alarmed.block.size,
                            noisy.context.history, &reopened, NULL));
  ck_assert_int_eq(next_reason(&noisy, "hashing=learned"),
                   ELH_REASON_NEAR_MISSES);
  elh_filter_close(reopened);
  free_filter(&alarmed);
  close_family(&noisy);
  close_family(&quiet);
  elh_filter_history_destroy(noisy.context.history);
  elh_filter_history_destroy(history);
}

/* The second time, another thread has this one's home among the tallies. */
START_TEST(counters_are_exact_for_the_calling_thread) {
  if (_i) elh_tally_home()->thread = elh_thread_address() + 1;
  family f = open_family("layout=line", NULL, "");
  double passed = pass_rate(f.filter.filter, &f.near);
  elh_filter_counters counters = elh_filter_get_counters();
  ck_assert_uint_eq(counters.probes, 2 * f.near.count);
  ck_assert_double_eq_tol((double)counters.guard_rejections,
                          2 * (1 - passed) * (double)f.near.count, 0.5);
  ck_assert_double_eq(pass_rate(f.filter.filter, &f.stored), 1);
  close_family(&f);
}

static void *read_and_build(void *shared) {
  const family *f = shared;
  bool whole = pass_rate(f->filter.filter, &f->stored) == 1;
  ask(f->filter.filter, &f->near, 20000);
  return whole && next_reason(f, "hashing=learned") == ELH_REASON_NEAR_MISSES
             ? shared
             : NULL;
}

START_TEST(threads_share_a_filter_and_its_history) {
  elh_filter_history *history = elh_filter_history_create();
  family f = open_family("hashing=learned", history, "shared");
  pthread_t threads[4];
  for (size_t t = 0; t < ELH_COUNT(threads); t++)
    ck_assert_int_eq(pthread_create(&threads[t], NULL, read_and_build, &f), 0);
  size_t alarmed = 0;
  for (size_t t = 0; t < ELH_COUNT(threads); t++) {
    void *result = NULL;
    pthread_join(threads[t], &result);
    alarmed += result != NULL;
  }
  ck_assert_uint_gt(alarmed, 0);
  ck_assert_uint_eq(elh_filter_get_counters().near_miss_alarms, 1);
  close_family(&f);
  elh_filter_history_destroy(history);
}

TESTS() {
  TEST_THREADED(threads_share_a_filter_and_its_history, 1);
  TEST_RANGE(near_misses_are_mostly_stopped_and_then_raise_an_alarm,
             2 * ELH_COUNT(SHAPES));
  TEST_BOTH(band_passes_no_more_near_misses_than_bloom);
  TEST_UP_TO(guard_holds_at_every_size_that_learns, ELH_LAYOUT_XOR);
  TEST_UP_TO(hits_and_ordinary_misses_raise_no_alarm, ELH_LAYOUT_BAND - 1);
  TEST_BOTH(near_misses_are_noticed_among_ordinary_ones);
  TEST(alarm_stays_in_its_family_and_outlasts_a_restart);
  TEST_BOTH(counters_are_exact_for_the_calling_thread);
}
