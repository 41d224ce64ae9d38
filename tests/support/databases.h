/* What the tests with real databases share. */
#ifndef ELH_TESTS_DATABASES_H
#define ELH_TESTS_DATABASES_H

#include <unistd.h>

#include "bench/engine/database.h"
#include "elh/rocksdb.h"
#include "tests/support/support.h"

/* Runs `call`, which names `error`, and fails the test if that was set. */
#define ASSERT_DB(call)                   \
  do {                                    \
    char *error = NULL;                   \
    call;                                 \
    if (error) ck_abort_msg("%s", error); \
  } while (0)

/* Opens with statistics on, no automatic compaction, and then `more`
 * options. */
static inline database open_with(const char *filter, const char *more,
                                 const char *path) {
  char *text = format_text(
      "block_based_table_factory={filter_policy=%s};disable_auto_compactions="
      "true;%s",
      filter, more);
  rocksdb_options_t *options = options_from(text);
  rocksdb_options_enable_statistics(options);
  free(text);
  return database_open(options, path);
}

/* Writes one file. */
static inline void store(const database *d, const key_set *keys) {
  for (size_t i = 0; i < keys->count; i++)
    database_put(d, keys->keys[i], text_key("value"));
  database_flush(d);
}

/* Every stored key is found, and RocksDB counts at most this false-positive
 * rate. */
static inline void assert_filters(const database *d, const key_split *keys,
                                  double fpr) {
  ck_assert_uint_eq(
      database_tally(d, keys->stored.keys, keys->stored.count).found,
      keys->stored.count);
  filter_tally tally =
      database_tally(d, keys->missing.keys, keys->missing.count);
  ck_assert_uint_eq(tally.found, 0);
  ck_assert_double_le(tally.fpr, fpr);
}

#endif
