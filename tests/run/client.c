/* usage: client WAY FOLDER
 *
 * Writes one file, with a filter that it asks for in this way: bloom, ribbon or
 * hybrid by the C API, or any filter_policy=
 * string. It knows nothing of elh. */
#include <rocksdb/c.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

int main(int argc, char **argv) {
  if (argc != 3) return EXIT_FAILURE;
  rocksdb_options_t *options = options_for(argv[1]);
  rocksdb_t *db = rocksdb_open(options, argv[2], &error);
  check();
  rocksdb_writeoptions_t *write = rocksdb_writeoptions_create();
  for (int n = 0; n < 30000; n++)
    rocksdb_put(db, write, (char *)&n, sizeof n, "v", 1, &error);
  rocksdb_column_family_handle_t *other =
      rocksdb_create_column_family(db, options, "other", &error);
  rocksdb_delete_range_cf(db, write, other, "a", 1, "b", 1, &error);
  rocksdb_drop_column_family(db, other, &error);
  rocksdb_column_family_handle_destroy(other);
  rocksdb_compact_range(db, NULL, 0, NULL, 0);
  check();
  rocksdb_close(db);
  rocksdb_options_destroy(options);
  return EXIT_SUCCESS;
}
