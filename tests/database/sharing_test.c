/* The default in grown databases: what it gains, and what it promises. */
#include "bench/engine/grown.h"
#include "tests/support/databases.h"

/* Wasted reads in 1,000 Gets under Bloom, for each run that a Get asks. */
static const double BLOOM_WASTE = 9.6;

typedef struct outcome {
  double peak_bits;
  double gain; /* over Bloom at 10 bits */
} outcome;

static outcome try_growth(const char *name, const char *policy) {
  const growth *how = growth_named(name);
  key_split keys = split_workload("object:40", 100000);
  shuffle_keys(keys.stored.keys, keys.stored.count, 1);
  grown g = grow(how, &keys.stored, policy, "db");
  rocksdb_options_t *options =
      grown_options(how, policy, "disable_auto_compactions=true");
  rocksdb_options_enable_statistics(options);
  database d = database_open(options, "db");
  g.live.count = elh_min(g.live.count, 5000);
  wasted_reads(&d, &g.live, true);
  filter_tally tally =
      database_tally(&d, keys.missing.keys, g.runs > 20 ? 1000 : 50000);
  database_close(&d);
  grown_free(&g);
  key_split_free(&keys);
  return (outcome){g.peak_bits, BLOOM_WASTE / 1000 / tally.fpr};
}

static const struct {
  const char *growth;
  double gain;
} SHARING_CASES[] = {{"leveled", 14},
                     {"cached", 14},
                     {"fixed-levels", 11},
                     {"partitioned", 10},
                     {"reopened", 14},
                     {"universal", 6.5},
                     {"sequential", 3},
                     {"cached-then-sequential", 4},
                     {"come-and-go", 5},
                     {"cached-shrinking", 3},
                     {"cached-overwritten", 6.5}};

/* Files here have a few hundred keys, so a flat budget gains only 4 to 8 times.
 */
START_TEST(sharing_gains_and_keeps_its_promise) {
  outcome result = try_growth(SHARING_CASES[_i].growth, "elh");
  /* Partitions have an index, and are padded under Bloom. */
  double bloom_bits = _i == 3 ? 10.25 : 10;
  ck_assert_msg(result.peak_bits <= 1.03 * bloom_bits &&
                    result.gain >= SHARING_CASES[_i].gain,
                "%s: %.2f bits, %.1f times", SHARING_CASES[_i].growth,
                result.peak_bits, result.gain);
  ck_assert_uint_eq(elh_rocksdb_get_counters().unreadable_blocks, 0);
  if (_i == 0)
    assert_prints("grep 'bits_per_key=1[3-6].* level=0 budget=10' db/LOG*", 0,
                  "");
}

START_TEST(unshared_files_spend_just_the_budget) {
  /* Newer RocksDBs fit blocks to the allocator, some over and some under. */
#define EXACT ";optimize_filters_for_memory=false"
  outcome result =
      _i ? try_growth("fifo", "elh" EXACT)
         : try_growth("leveled", "{id=elh;share_bits=false}" EXACT);
  ck_assert(result.peak_bits <= 10.05 && result.gain < 9);
  /* A smaller block is rounded up, as Bloom's is. */
  char *bits =
      run(NULL, ELH
          " inspect db --json | awk '/\"filter_bytes/ { large = $2 + 0 > 520 } "
          "/\"bits_per_key/ && large { print $2 }'");
  size_t files = 0;
  for (char *at = bits; *at; at = strchr(at, '\n') + 1, files++)
    ck_assert_double_eq_tol(strtod(at, NULL), 10, 0.06);
  ck_assert_uint_ge(files, 40);
  free(bits);
}

/* The published shape, which is where the gain is promised. */
static const char *const FULL_SIZE[] = {"leveled", "cached", "partitioned"};

START_TEST(grown_database_wastes_twenty_times_fewer_reads) {
  key_split keys = split_workload("object:48", 1000000);
  shuffle_keys(keys.stored.keys, keys.stored.count, 1);
  double wasted[2];
  for (int ours = 0; ours < 2; ours++) {
    const char *path = ours ? "elh" : "bloomfilter:10";
    grown g = grow(growth_named(FULL_SIZE[_i]), &keys.stored, path, path);
    grown_free(&g);
    char *figure = run(
        NULL, ELH " analyze %s --json | grep -m 1 wasted_reads | cut -d : -f 2",
        path);
    wasted[ours] = strtod(figure, NULL);
    free(figure);
  }
  ck_assert_msg(wasted[1] > 0 && wasted[0] >= 20 * wasted[1], "%.1f times",
                wasted[0] / wasted[1]);
  key_split_free(&keys);
}

TESTS() {
  /* Under a sanitizer it would take minutes. */
#ifdef NDEBUG
  TEST_RANGE(grown_database_wastes_twenty_times_fewer_reads,
             getenv("ELH_TEST_ALL") ? ELH_COUNT(FULL_SIZE) : 1);
#else
  (void)grown_database_wastes_twenty_times_fewer_reads;
#endif
  TEST_EACH(sharing_gains_and_keeps_its_promise, SHARING_CASES);
  TEST_BOTH(unshared_files_spend_just_the_budget);
}
