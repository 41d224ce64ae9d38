/* usage: client WAY [HABIT] FOLDER
 *
 * Writes one file, with a filter that it asks for in this way: bloom, ribbon or
 * hybrid by the C API, or any filter_policy= string. It knows nothing of elh.
 *   prefixes, comparator  it has a prefix extractor, or its own comparator
 *   closes                it closes standard error, and opens the file "data"
 *   unread                nobody reads its standard error
 *   stays                 it leaves the database open
 *   killed                SIGTERM ends it
 *   reads                 it writes nothing, and prints its false positives */
#include <fcntl.h>
#include <rocksdb/c.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { KEYS = 30000 };

static char *error;

static void check(void) {
  if (!error) return;
  fprintf(stderr, "%s\n", error);
  exit(EXIT_FAILURE);
}

static rocksdb_options_t *options_for(const char *way) {
  rocksdb_options_t *options = rocksdb_options_create();
  rocksdb_options_set_create_if_missing(options, 1);
  rocksdb_filterpolicy_t *policy = NULL;
  if (!strcmp(way, "bloom")) policy = rocksdb_filterpolicy_create_bloom_full(8);
  if (!strcmp(way, "ribbon")) policy = rocksdb_filterpolicy_create_ribbon(10);
  if (!strcmp(way, "hybrid"))
    policy = rocksdb_filterpolicy_create_ribbon_hybrid(10, 1);
  if (policy) {
    rocksdb_block_based_table_options_t *table =
        rocksdb_block_based_options_create();
    rocksdb_block_based_options_set_filter_policy(table, policy);
    rocksdb_options_set_block_based_table_factory(options, table);
    rocksdb_block_based_options_destroy(table);
    return options;
  }
  char text[200];
  snprintf(text, sizeof text, "block_based_table_factory={filter_policy=%s}",
           way);
  rocksdb_get_options_from_string(options, text, options, &error);
  check();
  return options;
}

static int by_bytes(void *state, const char *a, size_t a_size, const char *b,
                    size_t b_size) {
  (void)state;
  int order = memcmp(a, b, a_size < b_size ? a_size : b_size);
  return order ? order : (a_size > b_size) - (a_size < b_size);
}

static const char *own_name(void *state) {
  (void)state;
  return "own";
}

static void write_keys(rocksdb_t *db, const rocksdb_options_t *options) {
  rocksdb_writeoptions_t *write = rocksdb_writeoptions_create();
  rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
  for (int n = 0; n < KEYS; n++)
    rocksdb_writebatch_put(batch, (char *)&n, sizeof n, "v", 1);
  rocksdb_write(db, write, batch, &error);
  rocksdb_writebatch_destroy(batch);
  rocksdb_column_family_handle_t *other =
      rocksdb_create_column_family(db, options, "other", &error);
  rocksdb_delete_range_cf(db, write, other, "a", 1, "b", 1, &error);
  rocksdb_drop_column_family(db, other, &error);
  rocksdb_column_family_handle_destroy(other);
  rocksdb_compact_range(db, NULL, 0, NULL, 0);
}

static void read_missing_keys(rocksdb_t *db, rocksdb_options_t *options) {
  rocksdb_readoptions_t *read = rocksdb_readoptions_create();
  size_t size = 0;
  for (int n = KEYS; n < KEYS + 5000; n++)
    if (rocksdb_get(db, read, (char *)&n, sizeof n, &size, &error)) abort();
  char *counts = rocksdb_options_statistics_get_string(options);
  puts(counts);
  free(counts);
}

int main(int argc, char **argv) {
  if (argc != 3 && argc != 4) return EXIT_FAILURE;
  const char *habit = argc == 4 ? argv[2] : "";
  int ends[2];
  if (!strcmp(habit, "closes") &&
      (close(STDERR_FILENO) ||
       open("data", O_WRONLY | O_CREAT | O_TRUNC, 0600) != STDERR_FILENO))
    return EXIT_FAILURE;
  if (!strcmp(habit, "unread") &&
      (pipe(ends) || close(ends[0]) || dup2(ends[1], STDERR_FILENO) < 0))
    return EXIT_FAILURE;
  rocksdb_options_t *options = options_for(argv[1]);
  rocksdb_options_enable_statistics(options);
  /* These would take the loader's lock, in a thread that closing waits for. */
  rocksdb_options_set_stats_dump_period_sec(options, 0);
  rocksdb_options_set_stats_persist_period_sec(options, 0);
  if (!strcmp(habit, "prefixes"))
    rocksdb_options_set_prefix_extractor(
        options, rocksdb_slicetransform_create_fixed_prefix(1));
  if (!strcmp(habit, "comparator"))
    rocksdb_options_set_comparator(
        options, rocksdb_comparator_create(NULL, free, by_bytes, own_name));
  rocksdb_t *db = rocksdb_open(options, argv[argc - 1], &error);
  check();
  if (!strcmp(habit, "killed")) raise(SIGTERM);
  if (!strcmp(habit, "reads")) {
    read_missing_keys(db, options);
  } else {
    write_keys(db, options);
  }
  check();
  if (!strcmp(habit, "stays")) return EXIT_SUCCESS;
  rocksdb_close(db);
  rocksdb_options_destroy(options);
  return EXIT_SUCCESS;
}
