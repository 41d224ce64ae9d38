/* What elh analyze and elh inspect say of unusual and damaged databases. */
#include "tests/support/databases.h"

static void add_keys(const database *d, uint64_t first, uint64_t count) {
  for (uint64_t n = first; n < first + count; n++) {
    /* Ten keys share their first eight bytes. */
    const uint64_t key[] = {n / 10 * ELH_GOLDEN, n};
    database_put(d, (elh_key){key, sizeof key},
                 text_key("a value of some size"));
  }
}

static void add_run(const char *policy, const char *more, uint64_t first,
                    uint64_t count, bool compacted) {
  database d = open_with(policy, more, "db");
  add_keys(&d, first, count);
  database_flush(&d);
  if (compacted) database_compact(&d);
  database_close(&d);
}

static void assert_lacks(const char *command, const char *part) {
  int status = 0;
  char *output = run(&status, "%s", command);
  ck_assert_msg(*output && !strstr(output, part), "%.2000s", output);
  free(output);
}

static double foreseen_bytes(void) {
  char *json = run(NULL, ELH " analyze db --json");
  const char *row = strstr(json, "equal_memory");
  double bytes = strtod(strchr(strstr(row, "memory_bytes"), ':') + 1, NULL);
  free(json);
  return bytes;
}

static const char *const BROKEN_MANIFESTS[] = {": >$f", "echo junk >$f",
                                               "head -c 70000 /dev/zero >$f",
                                               "truncate -s 40 $f"};

START_TEST(manifest_that_rocksdb_refuses_is_refused) {
  add_run("elh", "", 0, 100, true);
  free(run(NULL, "f=db/$(cat db/CURRENT); %s", BROKEN_MANIFESTS[_i]));
  assert_prints(ELH " analyze db", 1, "empty, cut short or damaged");
  assert_prints(ELH " inspect db", 1, "empty, cut short or damaged");
}

static const struct {
  const char *name;
  const char *shown;
} NAMES[] = {{"a:b", "a:b"},
             {"a#b", "a#b"},
             {"a\\n\"]", "a\\\\n\"]"},
             {"two\nlines", "two\\x0alines"},
             {"\033[31mr\303\251d", "\\x1b[31mr\\xc3\\xa9d"}};

START_TEST(family_keeps_its_settings_and_is_named_as_it_is_shown) {
  database d =
      open_with("bloomfilter:10", "optimize_filters_for_hits=true", "db");
  rocksdb_column_family_handle_t *family = NULL;
  ASSERT_DB(family = rocksdb_create_column_family(d.db, d.options,
                                                  NAMES[_i].name, &error));
  for (int flush = 0; flush < 3; flush++) {
    ASSERT_DB(rocksdb_put_cf(d.db, d.write, family, "k", 1, "v", 1, &error));
    if (flush < 2) rocksdb_compact_range_cf(d.db, family, NULL, 0, NULL, 0);
  }
  rocksdb_column_family_handle_destroy(family);
  database_close(&d);
  char *command =
      format_text(ELH " analyze db --column-family '%s'", NAMES[_i].shown);
  assert_prints(command, 0, NAMES[_i].shown);
  assert_lacks(command, "OPTIONS are");
  free(command);
  assert_prints(ELH " analyze db --column-family absent", 1, NAMES[_i].shown);
  assert_prints(ELH " inspect db --require-elh", 3, NAMES[_i].shown);
  assert_lacks(ELH " inspect db \"$(printf 'x\\033')\" --require-elh; " ELH
                   " inspect \"$(printf 'x\\033')\"",
               "\033");
}

START_TEST(settings_that_are_missing_are_said_to_be) {
  add_run("bloomfilter:10", "", 0, 1000, true);
  assert_lacks(ELH " analyze db | grep -v options_file", "OPTIONS");
  free(run(NULL, "for f in db/OPTIONS-*; do %s $f; done", _i ? "rm" : ": >"));
  assert_prints(ELH " analyze db 2>&1 >/dev/null", 0, "default settings");
  assert_prints(ELH " analyze db --json 2>/dev/null", 0, "OPTIONS are unknown");
}

START_TEST(logs_in_another_folder_are_read_or_said_not_to_be) {
  database d = open_with("elh", "wal_dir=logs", "db");
  add_keys(&d, 0, 1000);
  database_flush(&d);
  rocksdb_writeoptions_disable_WAL(d.write, false);
  add_keys(&d, 1000, 500);
  database_close(&d);
  assert_prints(ELH " analyze db --column-family default", 0, "Distinct  1500");
  free(run(NULL, "mv logs gone"));
  assert_prints(ELH " analyze db --column-family default", 0, "(an estimate)");
  assert_prints(ELH " analyze db", 0, "wal_dir logs: No such file");
}

START_TEST(folder_that_may_not_be_read_says_so) {
  add_run("elh", "", 0, 10, false);
  char *command =
      format_text("chmod 0 db && %s " ELH " %s db; s=$?; chmod 700 db; exit $s",
                  geteuid() == 0 ? "setpriv --bounding-set=-all" : "",
                  _i ? "inspect" : "analyze");
  assert_prints(command, 1, "Permission denied");
  free(command);
}

START_TEST(unfiltered_files_are_the_largest_gain) {
  add_run("nullptr", "", 0, 50000, true);
  add_run("bloomfilter:10", "", 50000, 1000, false);
  assert_prints(ELH " analyze db", 0, "98% of the keys have no filter now");
  assert_prints(ELH " analyze db", 0, "with filters     elh:10 ");
  assert_prints(ELH " analyze db | tail -n 1", 0,
                "elh inspect --require-elh db");
  assert_lacks(ELH " analyze db", "equal memory");
  assert_lacks(ELH " analyze db", "won't help");
}

START_TEST(last_level_without_a_filter_is_the_reason_for_no_gain) {
  add_run("bloomfilter:10", "optimize_filters_for_hits=true", 0, 20000, true);
  if (_i)
    add_run("bloomfilter:10", "optimize_filters_for_hits=true", 0, 2000, false);
  assert_prints(ELH " analyze db", 0, "while optimize_filters_for_hits leaves");
  assert_lacks(ELH " analyze db", "Use  filter_policy");
}

static const struct {
  const char *table;
  const char *options;
  double error;
} SETUPS[] = {
    {"", "prefix_extractor=fixed:8", 0.03},
    {"", "prefix_extractor=capped:20", 0.03},
    {"whole_key_filtering=false", "prefix_extractor=fixed:8", 0.03},
    {"partition_filters=true;index_type=kTwoLevelIndexSearch", "", 0.03},
    {"partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_"
     "size=512",
     "", 0.2},
    {"partition_filters=true;index_type=kTwoLevelIndexSearch;block_size=128",
     "", 0.2}};

START_TEST(memory_of_a_first_filter_is_foreseen) {
  double bytes = 0;
  for (int with_elh = 0; with_elh < 2; with_elh++) {
    char *policy =
        format_text("%s;%s", with_elh ? "elh" : "nullptr", SETUPS[_i].table);
    database d = open_with(policy, SETUPS[_i].options, with_elh ? "elh" : "db");
    /* The snapshot keeps two versions of each key. */
    add_keys(&d, 0, 60000);
    const rocksdb_snapshot_t *snapshot = rocksdb_create_snapshot(d.db);
    add_keys(&d, 0, 60000);
    database_flush(&d);
    rocksdb_release_snapshot(d.db, snapshot);
    bytes = (double)database_filter_bytes(&d);
    database_close(&d);
    free(policy);
  }
  double foreseen = foreseen_bytes();
  ck_assert_double_eq_tol(foreseen, bytes, SETUPS[_i].error * bytes);
  if (fabs(foreseen - bytes) > 0.03 * bytes)
    assert_prints(ELH " analyze db", 0, "may be off");
}

START_TEST(deleted_keys_are_no_missing_ones) {
  database d = open_with("bloomfilter:10", "", "db");
  for (int pass = 0; pass < 2; pass++) {
    for (uint64_t n = 0; n < 1000; n++) {
      if (pass == 0) database_put(&d, (elh_key){&n, sizeof n}, text_key("v"));
      if (pass == 1)
        ASSERT_DB(rocksdb_delete(d.db, d.write, (char *)&n, sizeof n, &error));
    }
    database_flush(&d);
  }
  database_close(&d);
  assert_prints(ELH " analyze db", 0, "All keys in the files are deleted");
}

START_TEST(one_of_a_thing_reads_well) {
  add_run("nullptr", "", 0, 1, false);
  assert_prints(ELH " analyze db", 0, "1 entry, 1 file, 1 sorted run\n");
  assert_prints(ELH " analyze db", 0, "would waste almost no reads");
  assert_prints(ELH " inspect db", 0, "0 of 1 file has");
}

static const struct {
  const char *version;
  const char *advice;
} ROUTES[] = {{"6.29.5", "6.29.5, which the plugin doesn't support"},
              {"6.20.3", "with the jar elh-flink1"},
              {"8.10.2", "take elh's jars"},
              {"8.11.0", "Build the plugin for that minor version"},
              {"99.1.0", "newer than elh knows"}};

START_TEST(advice_starts_from_the_databases_version) {
  add_run("bloomfilter:10", "", 0, 1000, false);
  assert_prints(ELH " analyze db", 0, "This plugin fits it");
  free(run(NULL,
           "sed -i 's/rocksdb_version=.*/rocksdb_version=%s/' db/OPTIONS-*",
           ROUTES[_i].version));
  assert_prints(ELH " analyze db", 0, ROUTES[_i].advice);
  assert_prints(ELH " analyze db | grep -c memtable_factory=elh", _i < 2,
                _i < 2 ? "0" : "2");
  assert_prints(ELH " analyze db --json", 0,
                _i ? "\"gains\": true" : "\"gains\": false");
  if (_i == 0) assert_lacks(ELH " analyze db", "Use ");
}

static const struct {
  const char *options;
  size_t value_bytes;
  const char *advice;
  bool advised;
} MEMTABLES[] = {{"", 10, "--memtable -- PROGRAM", true},
                 {"write_buffer_size=1M", 10, "write buffer under 8 MB", true},
                 {"", 2000, "values average over 1 KB", true},
                 {"memtable_insert_with_hint_prefix_extractor=fixed:2", 10,
                  "insert hints", true},
                 {"memtable_factory=elh", 10, "memtable already", false},
                 {"memtable_factory=prefix_hash;prefix_extractor=fixed:2;allow_"
                  "concurrent_memtable_write=false",
                  10, "a memtable of its own", false}};

START_TEST(memtable_is_advised_with_what_would_limit_it) {
  static const char value[2000];
  database d = database_open(options_from(MEMTABLES[_i].options), "db");
  for (uint64_t i = 0; i < 10; i++)
    database_put(&d, (elh_key){&i, sizeof i},
                 (elh_key){value, MEMTABLES[_i].value_bytes});
  database_flush(&d);
  database_close(&d);
  char *report = run(NULL, ELH " analyze db | sed 's/--add-filter //'");
  for (size_t i = 1; i < ELH_COUNT(MEMTABLES); i++)
    ck_assert_int_eq(strstr(report, MEMTABLES[i].advice) != NULL,
                     i == (size_t)_i);
  ck_assert_int_eq(strstr(report, MEMTABLES[0].advice) != NULL,
                   MEMTABLES[_i].advised);
  free(report);
  assert_prints(ELH " analyze db --json | grep -A1 '\"memtable\"'", 0,
                MEMTABLES[_i].advised ? "true" : "false");
  assert_prints("cd / && cat $(cd - >/dev/null && " ELH
                " analyze db | sed -n 's/.*--options_file//p') </dev/null",
                0, "[CFOptions");
}

static const char *own_name(void *state) {
  (void)state;
  return "own";
}

static int by_bytes(void *state, const char *a, size_t a_size, const char *b,
                    size_t b_size) {
  (void)state;
  return elh_key_compare((elh_key){a, a_size}, (elh_key){b, b_size});
}

START_TEST(own_comparator_is_said_to_limit_the_memtable) {
  rocksdb_comparator_t *own =
      rocksdb_comparator_create(NULL, free, by_bytes, own_name);
  rocksdb_options_t *options = options_from("");
  if (_i) rocksdb_options_set_comparator(options, own);
  database d = database_open(options, "db");
  database_close(&d);
  rocksdb_comparator_destroy(own);
  assert_prints(ELH " analyze db | grep -c 'comparison stays a call'", !_i,
                _i ? "1" : "0");
}

START_TEST(padding_is_not_taken_for_a_budget) {
  add_run("bloomfilter:10", "", 0, 7, false);
  assert_prints(ELH " analyze db", 0, "too few keys for its filter to matter");
  for (uint64_t file = 1; file < 20; file++)
    add_run("bloomfilter:10", "", 100 * file, 30, false);
  assert_prints(ELH " analyze db", 0, "Use  filter_policy=elh\n");
}

/* Under elh run the OPTIONS go on naming Bloom. */
START_TEST(database_that_has_switched_is_not_told_to) {
  add_run("bloomfilter:10", "", 0, 5000, true);
  if (_i) ASSERT_OK(elh_rocksdb_replace_stock("elh", NULL, NULL));
  add_run(_i ? "bloomfilter:10" : "elh", "", 5000, _i ? 500 : 0, false);
  assert_prints(ELH " analyze db", 0, "it has switched to elh");
  assert_lacks(ELH " analyze db", "filter_policy");
}

static const struct {
  const char *table;
  int shard_bits;
  const char *warning;
} CACHED[] = {
    {"bloomfilter:10", 2, NULL},
    {"bloomfilter:10", 6,
     "takes 12.25 KiB, and a shard of the block cache holds 9.77 KiB. So every "
     "Get"},
    {"nullptr", 2, NULL},
    {"nullptr", 6, "would take 12.21 KiB"},
    {"elh", 6, "elh would write a smaller one"},
    {"bloomfilter:10;metadata_cache_options={unpartitioned_pinning=kAll}", 6,
     NULL}};

START_TEST(cached_filter_that_outgrows_its_shard_is_warned_of) {
  char *policy = format_text(
      "%s;cache_index_and_filter_blocks=true;optimize_filters_for_memory=false;"
      "block_cache={capacity=640000;num_shard_bits=%d}",
      CACHED[_i].table, CACHED[_i].shard_bits);
  add_run(policy, "", 0, 10000, true);
  free(policy);
  if (CACHED[_i].warning) {
    assert_prints(ELH " analyze db", 0, CACHED[_i].warning);
    assert_prints("rm db/LOG*; " ELH " analyze db", 0, "size can't be known");
  } else {
    assert_lacks(ELH " analyze db", "Warning");
  }
}

START_TEST(checkpoints_files_are_known_by_their_footers) {
  add_run("bloomfilter:10", "", 0, 20000, true);
  add_run("bloomfilter:10", "", 20000, 500, false);
  free(run(NULL,
           "mkdir -p kept/shared; echo other >kept/shared/note; n=0; "
           "for f in db/*.sst; do cp $f kept/shared/9e$((n += 1))f-$n; done"));
  const char *rows = "grep -E '^  (now|equal)'";
  char *whole = run(NULL, ELH " analyze db | %s", rows);
  char *loose = run(NULL, ELH " analyze kept | %s", rows);
  ck_assert_str_eq(loose, whole);
  free(whole);
  free(loose);
  assert_prints(ELH " analyze kept/shared", 0, "With no MANIFEST");
  assert_prints(ELH " inspect kept --require-stock", 0, "0 of 2 files");
  add_run("elh", "", 30000, 10, false);
  free(run(NULL, "mkdir kept/more; cp $(ls db/*.sst | tail -n 1) kept/more/x"));
  assert_prints(ELH " inspect kept --require-stock", 3,
                "1 file would go unfiltered");
  assert_prints(ELH " analyze kept", 1, "several folders");
}

TESTS() {
  TEST_EACH(advice_starts_from_the_databases_version, ROUTES);
  TEST_EACH(memtable_is_advised_with_what_would_limit_it, MEMTABLES);
  TEST_BOTH(own_comparator_is_said_to_limit_the_memtable);
  TEST(padding_is_not_taken_for_a_budget);
  TEST_BOTH(database_that_has_switched_is_not_told_to);
  TEST_EACH(cached_filter_that_outgrows_its_shard_is_warned_of, CACHED);
  TEST(checkpoints_files_are_known_by_their_footers);
  TEST_EACH(manifest_that_rocksdb_refuses_is_refused, BROKEN_MANIFESTS);
  TEST_EACH(family_keeps_its_settings_and_is_named_as_it_is_shown, NAMES);
  TEST_BOTH(settings_that_are_missing_are_said_to_be);
  TEST(logs_in_another_folder_are_read_or_said_not_to_be);
  TEST_BOTH(folder_that_may_not_be_read_says_so);
  TEST(unfiltered_files_are_the_largest_gain);
  TEST_BOTH(last_level_without_a_filter_is_the_reason_for_no_gain);
  TEST_SWEEP(memory_of_a_first_filter_is_foreseen, ELH_COUNT(SETUPS), 3);
  TEST(deleted_keys_are_no_missing_ones);
  TEST(one_of_a_thing_reads_well);
}
