/* elh analyze's forecast, against RocksDB's counters after really switching.
 * ELH_TEST_KEYS sets the size, and then every shape is tried and printed. */
#include "bench/engine/grown.h"
#include "tests/support/databases.h"

typedef struct figures {
  double bytes;
  double wasted;
} figures;

static size_t asked_keys(void) { return number_asked("ELH_TEST_KEYS"); }

static const char *after(const char *json, const char *name) {
  ASSERT_CONTAINS(json, name);
  return strstr(json, name) + strlen(name) + 2;
}

static figures foreseen(const char *json, const char *row) {
  const char *rest = after(json, row);
  return (figures){strtod(after(rest, "memory_bytes"), NULL),
                   strtod(after(rest, "wasted_reads_per_1000"), NULL)};
}

static figures really(const growth *how, const key_split *keys,
                      const char *policy, const char *path) {
  grown g = grow(how, keys, policy, path, 0);
  rocksdb_options_t *options =
      grown_options(how, policy, "disable_auto_compactions=true");
  rocksdb_options_enable_statistics(options);
  database d = database_open(options, path);
  key_set asked = keys->missing;
  if (g.runs > 20) asked.count = elh_min(asked.count, 5000);
  figures result = {(double)g.filter_bytes, wasted_reads(&d, &asked, false)};
  database_close(&d);
  grown_free(&g);
  return result;
}

static void assert_near(const char *what, figures forecast, figures real) {
  if (asked_keys()) {
    printf("  %-14s memory %+5.1f%%, wasted reads %+5.1f%% of %.2f\n", what,
           100 * (forecast.bytes / real.bytes - 1),
           100 * (forecast.wasted / real.wasted - 1), real.wasted);
    fflush(stdout);
  }
  ck_assert_msg(fabs(forecast.bytes / real.bytes - 1) <= 0.03 &&
                    fabs(forecast.wasted / real.wasted - 1) <= 0.25,
                "%s: %.0f bytes and %.2f reads, but really %.0f and %.2f", what,
                forecast.bytes, forecast.wasted, real.bytes, real.wasted);
}

static const char *const USUAL[] = {"leveled", "then-sequential", "fifo",
                                    "cached-reopened"};

START_TEST(forecast_is_what_a_switch_brings) {
  const growth *how = asked_keys() ? &growths[_i] : growth_named(USUAL[_i]);
  if (asked_keys()) puts(how->name);
  key_split keys =
      split_workload("object:40", 2 * (asked_keys() ? asked_keys() : 100000));
  shuffle_keys(keys.stored.keys, keys.stored.count, 1);
  figures before = really(how, &keys, "bloomfilter:10", "before");
  char *json = run(NULL, ELH " analyze before --json");
  assert_near("now", foreseen(json, "\"now"), before);
  for (int row = 0;
       row < (asked_keys() || _i == 0 ? (int)full_or_quick(2, 1) : 1); row++) {
    const char *name = row ? "equal_accuracy" : "equal_memory";
    const char *setting =
        after(after(json, name), "option_string\": \"filter_polic");
    char *policy = format_text("%.*s", (int)strcspn(setting, "\""), setting);
    assert_near(name, foreseen(json, name), really(how, &keys, policy, name));
    free(policy);
  }
  free(json);
  key_split_free(&keys);
}

static void store_with(const char *policy, const key_split *keys) {
  database d = open_with(policy, "", "db");
  store(&d, &keys->stored);
  database_close(&d);
}

static const char *const STOCK_POLICIES[] = {
    "bloomfilter:4", "ribbonfilter:6.5:-1", "bloomfilter:7;format_version=4"};

START_TEST(stock_rates_are_read_from_the_filters) {
  key_split keys = split_workload("object:40", 60000);
  store_with(STOCK_POLICIES[_i], &keys);
  database d = open_with(STOCK_POLICIES[_i], "", "db");
  double wasted = wasted_reads(&d, &keys.missing, false);
  database_close(&d);
  char *json = run(NULL, ELH " analyze db --json");
  ck_assert_double_eq_tol(foreseen(json, "\"now").wasted, wasted, wasted / 10);
  free(json);
  key_split_free(&keys);
}

START_TEST(advice_is_plain_where_there_is_no_gain) {
  key_split keys = split_workload("object:40", 20000);
  store_with("nullptr", &keys);
  assert_prints(ELH " analyze db", 0, "There is no filter now");
  assert_prints(ELH " analyze db", 0, "assumed to fall among the stored ones");
  assert_prints("echo ~~~ | " ELH " analyze db --misses -", 0,
                "Nothing to gain: the missing keys lie outside every file");
  free(run(NULL, "rm -r db"));
  store_with("elh:12", &keys);
  assert_prints(ELH " analyze db", 0,
                "Nothing to gain: these files have elh's");
  key_split_free(&keys);
}

TESTS() {
  size_t shapes = 0;
  while (growths[shapes].name) shapes++;
  TEST_SWEEP(forecast_is_what_a_switch_brings,
             asked_keys() ? shapes : ELH_COUNT(USUAL), 4);
  TEST_EACH(stock_rates_are_read_from_the_filters, STOCK_POLICIES);
  TEST(advice_is_plain_where_there_is_no_gain);
}
