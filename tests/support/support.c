#include "tests/support/support.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

/* RocksDB allocates so much that ASan's defaults would treble the time. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
ELH_API const char *__asan_default_options(void);
const char *__asan_default_options(void) {
  return "malloc_context_size=4:quarantine_size_mb=8";
}
/* NOLINTEND(bugprone-reserved-identifier) */

static char *scratch;

static void enter_scratch(void) {
  scratch = scratch_create();
  ck_assert_int_eq(chdir(scratch), 0);
}

static void leave_scratch(void) { scratch_remove(scratch); }

int main(int argc, char **argv) {
  enum { TIMEOUT_SECONDS = 300 };
  Suite *suite = suite_create(argc > 0 ? argv[0] : "elh");
  TCase *cases[] = {tcase_create("single"), tcase_create("threaded")};

  for (size_t i = 0; i < ELH_COUNT(cases); i++) {
    tcase_set_timeout(cases[i], TIMEOUT_SECONDS);
    tcase_add_checked_fixture(cases[i], enter_scratch, leave_scratch);
    suite_add_tcase(suite, cases[i]);
  }
  add_tests(cases[0], cases[1]);
  SRunner *runner = srunner_create(suite);
  srunner_run_all(runner, CK_ENV);
  bool passed =
      srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
  srunner_free(runner);
  return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

size_t number_asked(const char *variable) {
  const char *text = getenv(variable);
  return text ? strtoull(text, NULL, 10) : 0;
}

/* 0 when off, 1 when the next allocation fails, and negative once it has. */
static _Thread_local long countdown;

void fail_allocation_after(size_t skipped) { countdown = (long)skipped + 1; }

bool allocation_failed(void) {
  bool failed = countdown < 0;
  countdown = 0;
  return failed;
}

static bool must_fail(void) {
  if (countdown <= 0 || --countdown > 0) return false;
  countdown = -1;
  return true;
}

/* The linker's --wrap sends the program's own calls here. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
void *__real_malloc(size_t size), *__wrap_malloc(size_t size);
void *__real_calloc(size_t count, size_t size),
    *__wrap_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size),
    *__wrap_realloc(void *old, size_t size);
void *__wrap_malloc(size_t size) {
  return must_fail() ? NULL : __real_malloc(size);
}
void *__wrap_calloc(size_t count, size_t size) {
  return must_fail() ? NULL : __real_calloc(count, size);
}
void *__wrap_realloc(void *old, size_t size) {
  return must_fail() ? NULL : __real_realloc(old, size);
}

/* So that a test which passes once always does. */
uint64_t __wrap_elh_fresh_seed(void);
uint64_t __wrap_elh_fresh_seed(void) {
  static _Atomic uint64_t given;
  uint64_t state = (number_asked("ELH_TEST_SEED") << 32) + given++;
  return elh_random(&state);
}
/* NOLINTEND(bugprone-reserved-identifier) */

key_set random_keys(size_t count, size_t shortest, size_t longest,
                    uint64_t seed) {
  key_set set = {0};
  elh_table *seen = build_table(NULL, NULL, 0);
  uint64_t *key = allocate(longest / 8 + 1, 8);
  while (set.count < count) {
    size_t size = shortest + elh_random(&seed) % (longest - shortest + 1);
    for (size_t i = 0; i <= size / 8; i++) key[i] = elh_random(&seed);
    if (elh_table_insert(seen, key, size, 0) == ELH_OK)
      key_set_add(&set, key, size);
  }
  free(key);
  elh_table_destroy(seen);
  return set;
}

key_set keys_varying_at(size_t offset, size_t count, uint64_t seed) {
  key_set set = {0};
  char key[96];
  memset(key, '.', sizeof key);
  seed = elh_random(&seed);
  while (set.count < count) {
    elh_store64(key + offset, elh_random(&seed));
    key_set_add(&set, key, sizeof key);
  }
  return set;
}

test_filter make_filter(const char *options, const key_set *keys,
                        const elh_filter_context *context) {
  elh_filter_options parsed;
  ASSERT_OK(elh_filter_options_parse(options, &parsed, NULL));
  test_filter f = {
      .block = build_filter_block(&parsed, context, keys->keys, keys->count)};
  ASSERT_OK(elh_filter_open(f.block.data, f.block.size,
                            context ? context->history : NULL, &f.filter,
                            NULL));
  ASSERT_OK(elh_filter_inspect(f.block.data, f.block.size, &f.info, NULL));
  return f;
}

void free_filter(test_filter *f) {
  elh_filter_close(f->filter);
  free((void *)f->block.data);
}

double pass_rate(const elh_filter *filter, const key_set *keys) {
  bool *answers = allocate(keys->count, sizeof *answers);
  for (size_t done = 0, some = 1; done < keys->count;
       done += some, some = some % 70 + 1) {
    some = elh_min(some, keys->count - done);
    elh_filter_may_contain_batch(filter, keys->keys + done, some,
                                 answers + done);
  }
  size_t passed = 0;
  size_t differing = 0;
  for (size_t i = 0; i < keys->count; i++) {
    passed += answers[i];
    differing +=
        answers[i] !=
        elh_filter_may_contain(filter, keys->keys[i].data, keys->keys[i].size);
  }
  free(answers);
  ck_assert_uint_eq(differing, 0);
  return keys->count > 0 ? (double)passed / (double)keys->count : 1;
}

char *run(int *status, const char *format, ...) {
  char command[4096];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(command, sizeof command, format, arguments);
  va_end(arguments);
  char *folder = scratch_create();
  char *log = format_text("%s/output", folder);
  /* A sanitizer's report goes to a file, or a redirection could hide it. A
   * program that gives up needn't free its memory. */
  char *redirected = format_text(
      "log=%s; export UBSAN_OPTIONS=log_path=$log.report; "
      "export ASAN_OPTIONS=$UBSAN_OPTIONS:handle_abort=1; "
      "(%s) >$log 2>&1; status=$?; "
      "[ $status = 0 ] || grep -ls LeakSanitizer $log.report.* | xargs rm -f; "
      "cat $log.report.* >>$log 2>/dev/null && exit 128; exit $status",
      log, command);
  int result = system(redirected);
  char *output = read_file(log, SIZE_MAX, NULL);
  ck_assert_msg(WIFEXITED(result) && WEXITSTATUS(result) < 128,
                "%.1000s crashed: %.2000s", command, output);
  if (status) *status = WEXITSTATUS(result);
  ck_assert_msg(status || result == 0, "%.1000s failed: %.2000s", command,
                output);
  free(redirected);
  free(log);
  scratch_remove(folder);
  return output;
}

void assert_prints(const char *command, int expected, const char *part) {
  int status = 0;
  char *output = run(&status, "%s", command);
  ASSERT_CONTAINS(output, part);
  ck_assert_int_eq(status, expected);
  free(output);
}

void write_file(const char *path, const void *bytes, size_t size) {
  FILE *file = fopen(path, "wb");
  ck_assert_ptr_nonnull(file);
  ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
  ck_assert_int_eq(fclose(file), 0);
}
