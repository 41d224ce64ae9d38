/* The policy through RocksDB's builder and reader interfaces, beside stock
 * Bloom. */
#include "bench/engine/policy.h"

#include "tests/support/support.h"

static const char *const POLICIES[] = {"elh", "{id=elh;layout=line}",
                                       "{id=elh;layout=xor}"};

typedef struct outcome {
  size_t size;
  double passed;
} outcome;

static outcome try_policy(const char *text, const key_split *keys) {
  policy *p = policy_open(text);
  policy_builder *builder = policy_begin(p, true);
  policy_add(builder, keys->stored.keys, keys->stored.count);
  elh_key block = policy_finish(builder);
  ck_assert(policy_verify(builder, block));
  policy_reader *reader = policy_read(p, block);
  policy_close(p); /* a reader in the block cache may outlive its policy */
  ck_assert_uint_eq(
      policy_probe_batch(reader, keys->stored.keys, keys->stored.count),
      keys->stored.count);
  outcome result = {block.size, (double)policy_probe(reader, keys->missing.keys,
                                                     keys->missing.count)};
  policy_reader_close(reader);
  policy_end(builder);
  return result;
}

START_TEST(size_and_rate_keep_up_with_stock_from_4_to_30_bits) {
  key_split keys = {keys_varying_at(8, 50000, 1),
                    keys_varying_at(8, 1000000, 2)};
  double last = INFINITY;
  for (int bits = 4; bits <= 30; bits += bits < 12 ? 2 : 6) {
    char *texts[] = {
        format_text("bloomfilter:%d", bits),
        format_text("{id=elh;layout=line;hashing=learned;bits_per_key=%d}",
                    bits)};
    outcome stock = try_policy(texts[0], &keys);
    outcome ours = try_policy(texts[1], &keys);
    ck_assert_double_le((double)ours.size, 1.02 * (double)stock.size);
    ck_assert_double_le(
        ours.passed,
        1.03 * stock.passed + (bits > 10 ? 4 * sqrt(stock.passed) : 0));
    ck_assert_double_lt(ours.passed, last);
    last = ours.passed;
    free(texts[0]);
    free(texts[1]);
  }
  ck_assert_uint_eq(elh_filter_get_counters().fallbacks, 0);
  key_split_free(&keys);
}

/* RocksDB's own readers would take many of these for filters, and deny keys. */
START_TEST(piece_of_a_block_passes_every_key) {
  key_set keys = keys_varying_at(8, 1500, 3);
  policy *p = policy_open(POLICIES[_i]);
  policy_builder *builder = policy_begin(p, true);
  policy_add(builder, keys.keys, keys.count);
  elh_key block = policy_finish(builder);
  size_t denied = 0;
  for (size_t cut = 1; cut < block.size; cut++) {
    const elh_key pieces[] = {
        {block.data, cut}, {(const char *)block.data + cut, block.size - cut}};
    for (size_t i = 0; i < ELH_COUNT(pieces); i++) {
      policy_reader *reader = policy_read(p, pieces[i]);
      denied += 40 - policy_probe(reader, keys.keys, 20) -
                policy_probe_batch(reader, keys.keys, 20);
      policy_reader_close(reader);
    }
  }
  ck_assert_uint_eq(denied, 0);
  memset((char *)block.data + 200, 0, 64);
  ck_assert(!policy_verify(builder, block));
  policy_end(builder);
  policy_close(p);
  key_set_free(&keys);
}

START_TEST(failed_allocation_gives_a_filter_that_loses_nothing) {
  key_set keys = workload("object:256", 6000);
  size_t pass_all = 0;
  bool failed = true;
  for (size_t skipped = 0; failed; skipped++) {
    policy *p = policy_open(POLICIES[_i]);
    fail_allocation_after(skipped);
    policy_builder *builder = policy_begin(p, true);
    if (builder) policy_add(builder, keys.keys, keys.count);
    elh_key block = builder ? policy_finish(builder) : (elh_key){0};
    policy_reader *reader = builder ? policy_read(p, block) : NULL;
    failed = allocation_failed();
    if (reader)
      ck_assert_uint_eq(policy_probe(reader, keys.keys, keys.count),
                        keys.count);
    if (builder) ck_assert(policy_verify(builder, block));
    ck_assert(reader || failed);
    pass_all += block.size == 6;
    policy_reader_close(reader);
    policy_end(builder);
    policy_close(p);
  }
  ck_assert_uint_gt(pass_all, 0);
  key_set_free(&keys);
}

/* Every size through the dense body, the lone last layer and the first buckets.
 */
START_TEST(small_blocks_are_no_larger_and_no_worse_than_stock) {
  key_set stored = keys_varying_at(8, 1200, 1);
  key_split keys = {stored, keys_varying_at(8, 40000, 2)};
  for (size_t count = 1; count <= stored.count; count += 1 + count / 24) {
    keys.stored.count = count;
    outcome stock = try_policy("bloomfilter:10", &keys);
    outcome ours = try_policy(POLICIES[_i], &keys);
    ck_assert_uint_le(ours.size, stock.size + (_i == 0 ? 0 : 32));
    /* A small Bloom filter's rate depends on its luck. */
    ck_assert_msg(ours.passed <= (_i == 0 ? 1.3 : 1.6) * stock.passed + 40,
                  "%zu keys: %.0f against %.0f", count, ours.passed,
                  stock.passed);
  }
  keys.stored = stored;
  key_split_free(&keys);
}

/* Several blocks of each size, since a small Bloom filter's rate depends on its
 * luck. Its memory grows in steps, and just after each it is at its best. */
static const int BUDGETS[] = {8, 10, 14, 20};

START_TEST(no_size_of_band_passes_more_than_stock) {
  enum { BLOCKS = 6, MOST = 600 };
  key_set stored = random_keys(BLOCKS * (size_t)MOST, 8, 8, 1);
  key_split keys = {stored, random_keys(5000, 9, 9, 2)};
  char *texts[] = {format_text("bloomfilter:%d", BUDGETS[_i]),
                   format_text("elh:%d", BUDGETS[_i])};
  for (size_t count = 1; count <= MOST; count += 1 + count / 300) {
    double passed[2] = {0};
    size_t sizes[2];
    for (size_t i = 0; i < 2 * (size_t)BLOCKS; i++) {
      keys.stored =
          (key_set){.keys = stored.keys + i / 2 * MOST, .count = count};
      outcome o = try_policy(texts[i % 2], &keys);
      passed[i % 2] += o.passed;
      sizes[i % 2] = o.size;
    }
    ck_assert_msg(sizes[1] <= sizes[0] &&
                      passed[1] <= passed[0] + 5 * sqrt(passed[0] + 1),
                  "%s, %zu keys: %.0f against %.0f", texts[1], count, passed[1],
                  passed[0]);
  }
  keys.stored = stored;
  key_split_free(&keys);
  free(texts[0]);
  free(texts[1]);
}

TESTS() {
  TEST_SWEEP(no_size_of_band_passes_more_than_stock, ELH_COUNT(BUDGETS), 4);
  TEST_EACH(small_blocks_are_no_larger_and_no_worse_than_stock, POLICIES);
  TEST(size_and_rate_keep_up_with_stock_from_4_to_30_bits);
  TEST_EACH(piece_of_a_block_passes_every_key, POLICIES);
  TEST_EACH(failed_allocation_gives_a_filter_that_loses_nothing, POLICIES);
}
