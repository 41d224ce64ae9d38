/* The elh command, on key files. */

#include "tests/support/support.h"

static void write_keys(const char *path, key_set keys) {
  FILE *file = fopen(path, "w");
  ck_assert_ptr_nonnull(file);
  for (size_t i = 0; i < keys.count; i++)
    fprintf(file, "%.*s\n", (int)keys.keys[i].size,
            (const char *)keys.keys[i].data);
  fclose(file);
  key_set_free(&keys);
}

static void make_key_file(void) {
  write_keys("keys", workload("object:400", 6000));
}

static const char *const UNTIDY[] = {
    "sed 's/$/\\r/' keys", "printf '\\357\\273\\277'; cat keys",
    "sed G keys",          "cat keys keys",
    "head -c -1 keys",     "printf '\\357\\273\\277\\r\\n'; cat keys"};

START_TEST(untidy_file_gives_the_clean_files_result) {
  char *clean = run(NULL, ELH " partition keys --bins 5 2>/dev/null | cksum");
  char *result =
      run(NULL, "(%s) | " ELH " partition - --bins 5 2>/dev/null | cksum",
          UNTIDY[_i]);
  ck_assert_str_eq(result, clean);
  free(clean);
  free(result);
}

START_TEST(formats_keep_their_bytes) {
  assert_prints("printf 'a\\r\\n\\n b \\n' | " ELH
                " partition - --bins 1 --format raw 2>/dev/null",
                0, "0\ta\r\n0\t\n0\t b \n");
  assert_prints("printf 'a\\nb\\0c' | " ELH
                " partition - --bins 1 --format nul 2>/dev/null | tr '\\0' '|'",
                0, "0\ta\nb|0\tc|");
  assert_prints("printf '0x00FF : 0x01\\n0x : 0x02\\n' | " ELH
                " partition - --bins 1",
                0, "0\t0x00FF\n0\t0x\n");
  assert_prints("printf '0x00ff0A22 ==> 0x01\\n' | " ELH " analyze - --json", 0,
                "\"example\": \"\\\\x00\\\\xff\\\\x0a\\\"\"");
  assert_prints(
      "(printf '0x41 : 0x'; head -c 9000000 /dev/zero | tr '\\0' 7; printf "
      "'\\n0x42 : 0x\\n') | " ELH " partition - --bins 1",
      0, "0\t0x41\n0\t0x42\n");
}

START_TEST(bad_input_gets_a_message_and_a_status) {
  static const struct {
    const char *command;
    int status;
    const char *message;
  } cases[] = {
      {"iconv -t UTF-16 keys | " ELH " analyze -", 1, "UTF-16"},
      {"iconv -t UTF-16LE keys | " ELH " analyze -", 1, "NUL byte"},
      {"tr '\\n' '\\r' <keys | " ELH " analyze -", 1, "carriage return"},
      {"gzip <keys | " ELH " analyze -", 1, "gzip"},
      {"yes | tr -d '\\n' | " ELH " analyze -", 1, "over the limit of 1 MiB"},
      {"printf '0x41\\n0x4\\n' | " ELH " analyze - --format hex", 1,
       ":2: the key has an odd number"},
      {"echo 0x4G | " ELH " analyze - --format hex", 1, "column 4"},
      {"echo | " ELH " analyze -", 1, "no keys"},
      {ELH " analyze absent", 1, "absent: No such file"},
      {ELH " analyze keys --misses keys", 1, "none is missing"},
      {ELH " analyze keys --colour", 2, "unknown option --colour"},
      {ELH " partition keys", 2, "needs --bins"},
      {ELH " partition keys --bins 0", 2, "--bins must be"},
      {ELH " partition keys --load keys", 1, "limit"},
      {ELH " partition keys --bins 2 >/dev/full", 1, "standard output"},
      {ELH " inspect keys", 1, "not a complete block-based SST"},
      {"(head -c 99 keys; printf '\360\237\252\263\360\237\252\263') "
       ">1.sst; " ELH " inspect 1.sst; s=$?; rm 1.sst; exit $s",
       1, "a Pebble table"},
      {ELH " inspect .", 1, "not a RocksDB database"},
      {ELH " unheard", 2, "unknown command"}};
  for (size_t i = 0; i < ELH_COUNT(cases); i++)
    assert_prints(cases[i].command, cases[i].status, cases[i].message);
}

START_TEST(ambiguous_text_names_the_flag_that_settles_it) {
  static const struct {
    const char *text;
    int status;
    const char *message;
    const char *format;
    const char *keys;
  } cases[] = {
      {"a : 1\\nb : 2", 0, "--format lines", "lines", "a : 1|b : 2|"},
      {"a : 1\\nb : 2 : 3", 1, "--format ldb", "ldb", "a|b|"},
      {"a : 1 ==> 2\\nb : ==> 3", 1, "--format ldb", "ldb", "a|b|"},
      {"a : 1\\nb : 2\\nc", 1, "dump with --hex", "raw", "a : 1|b : 2|c|"},
      {"a : 1\\nb\\nc", 0, "--format lines", "auto", "a : 1|b|c|"},
      {"a : b ==> 1\\nKeys in range: 1", 0, "", "auto", "a : b|"},
      {"0x41\\n0x42", 0, "--format hex", "auto", "0x41|0x42|"},
      {"0x41 ==> 0x \\n  \\nKeys in range: 1 ", 0, "", "auto", "0x41|"},
      {"'41' seq:1, type:1 => 42 \\n ", 0, "", "auto", "0x41|"},
      {"0x41 : 0x\\r0x42 : 0x", 1, "carriage return", "raw",
       "0x41 : 0x\r0x42 : 0x|"},
      {"0x41|timestamp:7 ==> 0x", 0, "", "auto", "0x41|"},
      {"'41' seq:1, type:1 => 42", 0, "--format sst-text", "sst-text", "41|"}};
  for (size_t i = 0; i < ELH_COUNT(cases); i++) {
    free(run(NULL, "printf \"%s\\n\" >text", cases[i].text));
    assert_prints(ELH " partition text --bins 1", cases[i].status,
                  cases[i].message);
    char *keys = run(NULL,
                     ELH
                     " partition text --bins 1 --format %s 2>/dev/null | cut "
                     "-f 2 | tr '\\n' '|'",
                     cases[i].format);
    ck_assert_str_eq(keys, cases[i].keys);
    free(keys);
  }
}

START_TEST(analyze_says_when_learning_helps_and_when_not) {
  assert_prints(ELH " analyze keys", 0, "Learning helps");
  assert_prints("cat keys keys | " ELH " analyze - --json", 0,
                "\"keys\": 12000,\n  \"distinct_keys\": 6000,\n  "
                "\"distinct_keys_is_estimate\": false");
  assert_prints("cut -c 18-50 keys | " ELH " analyze -", 0, "too short");
  assert_prints("echo one | " ELH " analyze -", 0, "too few keys");
  assert_prints("sed 's/./!/' keys | " ELH " analyze keys --misses -", 0,
                "Use  filter_policy={id=elh;hashing=whole}");
}

START_TEST(distinct_keys_are_exact_to_a_million_then_estimated) {
  assert_prints(
      "(seq 1000000; seq 500) | " ELH " analyze - --json", 0,
      "\"distinct_keys\": 1000000,\n  \"distinct_keys_is_estimate\": false");
  char *output = run(NULL, "(seq 2500000; seq 500000) | " ELH " analyze -");
  ASSERT_CONTAINS(output, "(an estimate)");
  ck_assert_double_eq_tol(strtod(strstr(output, "about ") + 6, NULL), 2500000,
                          15000);
  free(output);
}

START_TEST(saved_plan_keeps_each_key_in_its_bin) {
  free(run(
      NULL, ELH
      " partition keys --bins 7 --split 2:3 --save plan | head -n 50 >first"));
  free(run(NULL,
           "head -n 50 keys | " ELH " partition - --load plan | cmp - first"));
  free(run(NULL, ELH " partition keys --load plan --output bins && sort keys "
                     ">sorted && sort bins/bin-[0-8] | cmp - sorted"));
  assert_prints(ELH " partition keys --load plan --output bins", 1,
                "File exists");
  assert_prints(ELH " partition keys --load plan --bins 7", 1, "has 9 bins");
  assert_prints(ELH " partition keys --bins 3 --save plan", 1,
                "is not this plan");
  assert_prints(ELH " partition keys --load plan --json >/dev/null", 0,
                "\"bins\": 9");
}

START_TEST(every_command_has_help_and_bench_reports) {
  static const char *const names[] = {"analyze", "inspect", "partition",
                                      "bench"};
  for (size_t i = 0; i < ELH_COUNT(names); i++) {
    char *help = run(NULL, ELH " %s --help", names[i]);
    ASSERT_CONTAINS(help, "--json");
    free(help);
  }
  if (full_or_quick(true, false))
    assert_prints(ELH " bench keys --json", 0,
                  "\"structure\": \"partitioner\"");
  assert_prints("head -n 100 keys | " ELH " bench -", 0, "filter, band");
}

/* The format is settled on the first 4 MiB, which may end anywhere in a line.
 */
START_TEST(long_dump_is_read_alike_wherever_it_is_cut) {
  for (int shift = 0; shift < 32; shift += (int)full_or_quick(1, 13) + _i) {
    char *command =
        format_text("(yes '' | head -n %d; yes \"%s\" | head -n 150000) | " ELH
                    " partition - --bins 1 --report report 2>/dev/null",
                    shift,
                    _i ? "AB ==> a long, long value here"
                       : "'4142' seq:1, type:1 => 434445");
    assert_prints(command, 0, _i ? "0\tAB\n" : "0\t0x4142\n");
    free(command);
  }
}

static const char *const FAILING_ENDS[] = {
    "--output taken", "--output absent/bins", ">/dev/full",
    "--output bins --report absent/report"};

START_TEST(failed_run_leaves_the_plan_and_no_bins) {
  free(run(NULL,
           ELH " partition keys --bins 4 --save plan && cp plan before && "
               "mkdir taken && touch taken/bin-3"));
  char *command = format_text(
      ELH " partition keys --load plan --split 3:2 --save ./plan %s",
      FAILING_ENDS[_i]);
  assert_prints(command, 1, "elh: ");
  free(command);
  assert_prints(
      "cmp plan before && find . -name 'bin-*' -o -name '*.tmp' | xargs echo "
      "left",
      0, "left ./taken/bin-3\n");
  assert_prints(
      ELH " partition keys --load plan --split 3:2 --save ./plan --output bins",
      0, "in 5 bins");
}

START_TEST(report_has_no_notes_in_it_and_warns_of_crowded_bins) {
  free(run(NULL, "sed 's/$/ : value/' keys >dump"));
  char *json = run(
      NULL, ELH
      " partition dump --bins 4 --save plan --output bins --report - 2>notes");
  ck_assert(json[0] == '{' && strcmp(strrchr(json, '}'), "}\n") == 0);
  ASSERT_CONTAINS(json, "\"warning\": null");
  free(json);
  assert_prints("cat notes", 0, "read as ldb's");
  assert_prints("seq -f %0400.0f 500 | " ELH
                " partition - --load plan >/dev/null",
                0, "warning: the plan doesn't tell these keys apart");
  assert_prints(ELH " partition keys --load plan --report plan", 2,
                "would overwrite");
}

static size_t count_bytes(void *context, size_t contender, const elh_key *keys,
                          size_t count) {
  for (size_t i = 0; i < count; i++) *(size_t *)context += keys[i].size;
  return contender;
}

START_TEST(timing_is_bounded_in_bytes) {
  key_set keys = random_keys(2, 1 << 20, 1 << 20, 1);
  size_t bytes = 0;
  timing result;
  time_probes(count_bytes, &bytes, 1, keys.keys, keys.count, &result);
  ck_assert(bytes > 0 && bytes < (size_t)2 << 30);
  key_set_free(&keys);
}

START_TEST(long_work_shows_progress_only_on_a_terminal) {
  assert_prints("seq 4000000 >many; script -qec '" ELH
                " analyze many' /dev/null",
                0, "\033[Kread ");
  if (full_or_quick(true, false))
    assert_prints(ELH " analyze many 2>&1 >/dev/null | wc -c", 0, "0\n");
}

TESTS() {
  TEST_BOTH(long_dump_is_read_alike_wherever_it_is_cut);
  TEST_EACH(failed_run_leaves_the_plan_and_no_bins, FAILING_ENDS);
  TEST(report_has_no_notes_in_it_and_warns_of_crowded_bins);
  TEST(timing_is_bounded_in_bytes);
  TEST(long_work_shows_progress_only_on_a_terminal);
  tcase_add_checked_fixture(tests, make_key_file, NULL);
  TEST_EACH(untidy_file_gives_the_clean_files_result, UNTIDY);
  TEST(formats_keep_their_bytes);
  TEST(bad_input_gets_a_message_and_a_status);
  TEST(ambiguous_text_names_the_flag_that_settles_it);
  TEST(analyze_says_when_learning_helps_and_when_not);
  TEST(distinct_keys_are_exact_to_a_million_then_estimated);
  TEST(saved_plan_keeps_each_key_in_its_bin);
  TEST(every_command_has_help_and_bench_reports);
}
