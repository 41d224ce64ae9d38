/* The command, on files of format_version 8. No packaged RocksDB writes those
 * yet, so RocksDB 11.12 wrote these once. Each has the keys user:000000 to
 * user:001999, and an elh filter. */
#include "tests/support/support.h"

static const char *const FILES[] = {
    "plain",       /* with a common prefix in each block */
    "partitioned", /* its index and its filter */
    "padded"};     /* so its index has whole handles among its deltas */

START_TEST(keys_and_filter_are_read) {
  free(run(
      NULL,
      "cp " SOURCE_DIR
      "/tests/golden/rocksdb-11.12/%s.sst .; seq -f user:%%06.0f 0 1999 >keys",
      FILES[_i]));
  const char *study = "--json | sed -n '1,/\"filter\"/p'";
  char *expected = run(NULL, ELH " analyze keys %s", study);
  char *found = run(NULL, ELH " analyze *.sst %s", study);
  ASSERT_CONTAINS(expected, "\"distinct_keys\": 2000");
  ck_assert_str_eq(found, expected);
  assert_prints(ELH " inspect *.sst --require-elh", 0, "elh band");
  free(expected);
  free(found);
}

TESTS() { TEST_EACH(keys_and_filter_are_read, FILES); }
