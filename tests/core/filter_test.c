/* What a filter answers. */
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/support.h"

static const char *const KINDS[] = {
    "layout=line;hashing=learned",
    "layout=word;hashing=learned",
    "layout=xor;hashing=learned",
    "layout=line;hashing=whole",
    "layout=word;hashing=whole",
    "layout=xor;hashing=whole",
    "layout=line;hashing=learned;guard=false;added_fpr=0.01",
    "layout=xor;hashing=learned;guard=false;added_fpr=0.01",
    "layout=line;hashing=learned;bits_per_key=60",
    "layout=line;hashing=whole;bits_per_key=25",
    "layout=xor;hashing=learned;bits_per_key=45",
    "layout=line;hashing=learned;bits_per_key=1",
    "layout=xor;bits_per_key=2.5",
    "layout=band;hashing=learned;added_fpr=0.001",
    "layout=band;hashing=whole",
    "layout=band;hashing=learned;guard=false;added_fpr=0.01",
    "layout=band;hashing=learned;bits_per_key=6.3;added_fpr=0.01",
    "layout=band;hashing=learned;bits_per_key=17.5;added_fpr=0.001",
    "layout=band;bits_per_key=45",
    "layout=band;bits_per_key=1.3"};

/* Keys that need `words` words: each holds a part of the key's number. */
static key_set keys_needing(unsigned words, bool mixed_sizes, size_t count) {
  key_set set = {0};
  unsigned bits = 12 / words;
  for (uint64_t number = 0; number < count; number++) {
    char key[160] = {0};
    uint64_t state = number;
    size_t size = mixed_sizes ? 150 + elh_random(&state) % 3 : 150;

    for (size_t w = 0; w < words; w++) {
      elh_store16(key + (mixed_sizes ? size - 150 : 0) + 20 + 30 * w,
                  (uint16_t)(number >> (bits * w) & ((1U << bits) - 1)));
    }
    key_set_add(&set, key, size);
  }
  return set;
}

START_TEST(no_key_is_lost_at_any_count) {
  static const size_t counts[] = {0,   1,    2,    3,    50,   255,  256,  257,
                                  700, 1500, 4095, 4096, 4097, 4098, 20000};
  key_set keys = random_keys(20000, 0, 200, 1);
  for (size_t i = 0; i < ELH_COUNT(counts); i++) {
    key_set some = {.keys = keys.keys, .count = counts[i]};
    test_filter f = make_filter(KINDS[_i], &some, NULL);
    ck_assert_uint_eq(f.info.keys, counts[i]);
    ck_assert_double_eq(pass_rate(f.filter, &some), 1);
    if (counts[i] == 0) ck_assert_double_eq(pass_rate(f.filter, &keys), 0);
    free_filter(&f);
  }
  key_set_free(&keys);
}

START_TEST(empty_tiny_and_huge_keys_work) {
  key_set keys = keys_varying_at(40, 6000, 2);
  key_set huge = random_keys(3, 1 << 20, 1 << 20, 3);
  key_set tiny = random_keys(300, 0, 7, 4);
  for (size_t i = 0; i < tiny.count; i++)
    key_set_add(&keys, tiny.keys[i].data, tiny.keys[i].size);
  for (size_t i = 0; i < huge.count; i++)
    key_set_add(&keys, huge.keys[i].data, huge.keys[i].size);
  key_set_add(&keys, NULL, 0);
  keys.keys[keys.count - 1].data = NULL;
  const key_set *sets[] = {&keys, &huge, &tiny};
  for (size_t s = 0; s < ELH_COUNT(sets); s++) {
    test_filter f = make_filter(KINDS[_i], sets[s], NULL);
    ck_assert_double_eq(pass_rate(f.filter, sets[s]), 1);
    free_filter(&f);
  }
  key_set_free(&keys);
  key_set_free(&huge);
  key_set_free(&tiny);
}

/* Each key is put against an unreadable page, first at its end, then its
 * start. */
static size_t probe_between_guard_pages(const test_filter *f,
                                        const key_set *keys) {
  size_t page = (size_t)sysconf(_SC_PAGESIZE);
  int zero = open("/dev/zero", O_RDWR);
  char *pages = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE, zero, 0);
  close(zero);
  ck_assert_int_eq(mprotect(pages + page, page, PROT_READ | PROT_WRITE), 0);
  elh_filter_options options = elh_filter_defaults();
  options.hashing = ELH_HASHING_LEARNED;
  elh_filter_builder *builder = NULL;
  ASSERT_OK(elh_filter_builder_create(&options, NULL, &builder, NULL));
  size_t digest = 0;
  for (size_t i = 0; i < 2 * keys->count; i++) {
    elh_key key = keys->keys[i / 2];
    key.data = memcpy(pages + (i % 2 ? page : 2 * page - key.size), key.data,
                      key.size);
    /* Alone, or enough times to fill vectors; and then among another size. */
    elh_key batch[20];
    size_t count = i / 2 % 3 ? ELH_COUNT(batch) : 1;
    for (size_t j = 0; j < count; j++) batch[j] = key;
    if (i / 2 % 3 == 2) batch[count - 1].size /= 2;
    bool answers[ELH_COUNT(batch)];
    elh_filter_may_contain_batch(f->filter, batch, count, answers);
    digest = 31 * digest + 2 * (size_t)answers[0] +
             elh_filter_may_contain(f->filter, key.data, key.size);
    elh_filter_builder_add(builder, key.data, key.size);
  }
  elh_filter_builder_destroy(builder);
  munmap(pages, 3 * page);
  return digest;
}

START_TEST(cpu_paths_agree_and_never_read_outside_a_key) {
  key_set asked = random_keys(4500, 0, 300, 5);
  for (unsigned shape = 0; shape < 8; shape++) {
    unsigned words = 1 + shape / 2;
    key_set keys = keys_needing(words, shape % 2, 3000);
    ASSERT_OK(elh_cpu_select(ELH_CPU_PORTABLE));
    test_filter portable = make_filter(KINDS[_i], &keys, NULL);
    if (_i == 0 && shape % 2 == 0)
      ck_assert_uint_eq(portable.info.plan.count, words);
    size_t answers = probe_between_guard_pages(&portable, &asked);
    for (elh_cpu path = ELH_CPU_PORTABLE; use_path_from(&path); path++) {
      ck_assert_int_eq(elh_cpu_current(), path);
      test_filter f = make_filter(KINDS[_i], &keys, NULL);
      ck_assert(elh_key_equal(f.block, portable.block));
      ck_assert_double_eq(pass_rate(f.filter, &keys), 1);
      ck_assert_double_eq(pass_rate(f.filter, &asked),
                          pass_rate(portable.filter, &asked));
      if (path > ELH_CPU_PORTABLE)
        ck_assert_uint_eq(probe_between_guard_pages(&f, &asked), answers);
      free_filter(&f);
    }
    free_filter(&portable);
    key_set_free(&keys);
  }
  key_set_free(&asked);
}

/* Mixed, each of xxh3's ways alone, and each beside the next. */
static const size_t WHOLE_SIZES[][2] = {
    {0, 300}, {17, 64}, {17, 128}, {200, 1100}, {3, 4},     {4, 8},
    {8, 9},   {9, 16},  {16, 17},  {17, 32},    {32, 33},   {33, 64},
    {64, 65}, {65, 96}, {96, 97},  {97, 128},   {128, 129}, {256, 300}};

START_TEST(whole_keys_of_every_size_are_found_in_batches) {
  key_set keys =
      random_keys(3000, WHOLE_SIZES[_i / 2][0], WHOLE_SIZES[_i / 2][1], 6);
  ASSERT_OK(elh_cpu_select(ELH_CPU_PORTABLE));
  test_filter built = make_filter(
      _i % 2 ? "hashing=whole" : "layout=line;hashing=whole", &keys, NULL);
  size_t answers = probe_between_guard_pages(&built, &keys);
  for (elh_cpu path = ELH_CPU_PORTABLE; use_path_from(&path); path++) {
    elh_filter *filter = NULL;
    ASSERT_OK(elh_filter_open(built.block.data, built.block.size, NULL, &filter,
                              NULL));
    ck_assert_double_eq(pass_rate(filter, &keys), 1);
    ck_assert_uint_eq(
        probe_between_guard_pages(&(test_filter){.filter = filter}, &keys),
        answers);
    elh_filter_close(filter);
  }
  free_filter(&built);
  key_set_free(&keys);
}

static const struct {
  const char *options;
  double bits;
  double fpr;
} SIZE_CASES[] = {{"layout=line;hashing=learned", 10.2, 0.0099},
                  {"layout=line;hashing=whole", 10.2, 0.0099},
                  {"hashing=learned", 10, 0.00125},
                  {"hashing=whole", 10, 0.00125},
                  {"hashing=whole;bits_per_key=6.5", 6.5, 0.0128},
                  {"layout=word;hashing=learned", 10.1, 0.021},
                  {"layout=xor;hashing=learned", 10, 0.003},
                  {"layout=xor;hashing=whole", 10, 0.003}};

START_TEST(size_and_rate_are_as_promised) {
  key_set keys = keys_varying_at(50, 60000, 7);
  key_set missing = keys_varying_at(50, 300000, 8);
  test_filter f = make_filter(SIZE_CASES[_i].options, &keys, NULL);
  double rate = pass_rate(f.filter, &missing);
  ck_assert_double_le(8 * (double)f.block.size / (double)keys.count,
                      SIZE_CASES[_i].bits);
  ck_assert_double_le(rate, SIZE_CASES[_i].fpr);
  ck_assert_double_eq_tol(rate / f.info.fpr, 1, 0.12);
  ck_assert_int_eq(f.info.plan.count > 0,
                   strstr(SIZE_CASES[_i].options, "learned") != NULL);
  free_filter(&f);
  key_set_free(&keys);
  key_set_free(&missing);
}

/* One key in 2,000 shares its learned word with another, and so do the missing
 * keys. With no guard that would be a floor of 0.05%. */
START_TEST(learning_puts_no_floor_under_the_rate) {
  key_set sets[2] = {{0}, {0}};
  uint64_t random = 9;
  for (size_t i = 0; i < 640000; i++) {
    char key[96] = {0};
    elh_store32(key, (uint32_t)(elh_random(&random) % 80000000));
    key[95] = (char)(i >= 40000);
    key_set_add(&sets[i >= 40000], key, sizeof key);
  }
  for (int bits = 10; bits <= 30; bits += 10) {
    char *options[] = {format_text("layout=%s;bits_per_key=%d;hashing=learned",
                                   elh_layout_name((elh_layout)_i), bits),
                       format_text("layout=%s;bits_per_key=%d;hashing=whole",
                                   elh_layout_name((elh_layout)_i), bits)};
    test_filter learned = make_filter(options[0], &sets[0], NULL);
    test_filter whole = make_filter(options[1], &sets[0], NULL);
    double expected = whole.info.fpr;
    ck_assert_double_le(pass_rate(learned.filter, &sets[1]),
                        1.1 * expected + 4 * sqrt(expected / 600000) + 2e-6);
    if (bits == 10) ck_assert_uint_gt(learned.info.plan.count, 0);
    free_filter(&learned);
    free_filter(&whole);
    free(options[0]);
    free(options[1]);
  }
  key_set_free(&sets[0]);
  key_set_free(&sets[1]);
}

START_TEST(keys_that_share_a_learned_hash_are_all_found) {
  key_set keys = keys_varying_at(0, 30000, 10);
  for (size_t i = 0; i < 400; i++) {
    char key[96];
    memcpy(key, keys.keys[i / 4].data, sizeof key);
    key[60] = (char)(i % 2);
    key_set_add(&keys, key, sizeof key);
  }
  char *options = format_text("layout=%s;hashing=learned;added_fpr=0.02",
                              elh_layout_name((elh_layout)_i));
  test_filter f = make_filter(options, &keys, NULL);
  ck_assert_uint_eq(f.info.plan.count, 1);
  ck_assert_int_eq(f.info.layout, _i);
  ck_assert_double_eq(pass_rate(f.filter, &keys), 1);
  free_filter(&f);
  free(options);
  key_set_free(&keys);
}

static void assert_passes_everything(const void *block, size_t size,
                                     elh_status expected) {
  void *exact = allocate(size, 1);
  elh_filter *filter = NULL;
  ck_assert_int_eq(
      elh_filter_open(memcpy(exact, block, size), size, NULL, &filter, NULL),
      expected);
  ck_assert_double_eq(
      pass_rate(filter,
                &(key_set){.keys = &(elh_key){"any key", 7}, .count = 1}),
      1);
  free(exact);
}

START_TEST(truncated_damaged_or_newer_block_passes_everything) {
  key_set keys = keys_varying_at(8, 1200, 11);
  test_filter f = make_filter(KINDS[_i], &keys, NULL);
  uint8_t *bytes = (uint8_t *)f.block.data;
  for (size_t size = 0; size < f.block.size; size++)
    assert_passes_everything(bytes, size, ELH_CORRUPT);
  for (size_t bit = 0; bit < 256; bit++) {
    bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    bool newer = bytes[4] == 0 || bytes[4] > 3;
    assert_passes_everything(bytes, f.block.size,
                             newer ? ELH_UNSUPPORTED : ELH_CORRUPT);
    bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
  }
  ck_assert_uint_ge(elh_filter_get_counters().unreadable_blocks,
                    f.block.size + 256);
  free_filter(&f);
  key_set_free(&keys);
}

TESTS() {
  TEST_EACH(no_key_is_lost_at_any_count, KINDS);
  TEST_EACH(empty_tiny_and_huge_keys_work, KINDS);
  TEST_SWEEP(cpu_paths_agree_and_never_read_outside_a_key, ELH_COUNT(KINDS), 3);
  TEST_RANGE(whole_keys_of_every_size_are_found_in_batches,
             2 * ELH_COUNT(WHOLE_SIZES));
  TEST_EACH(size_and_rate_are_as_promised, SIZE_CASES);
  TEST_UP_TO(learning_puts_no_floor_under_the_rate, ELH_LAYOUT_XOR);
  TEST_UP_TO(keys_that_share_a_learned_hash_are_all_found, ELH_LAYOUT_XOR);
  TEST_EACH(truncated_damaged_or_newer_block_passes_everything, KINDS);
}
