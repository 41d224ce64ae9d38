/* usage: golden_database 1|2 FOLDER
 *
 * Writes a database whose filter blocks have that version. It is run with the
 * oldest supported RocksDB, so that all the others can open the result. */
#include <stdlib.h>
#include <string.h>

#include "bench/engine/database.h"
#include "tests/support/golden.h"
#include "tools/program/fatal.h"

static database open_under(const char *policy, const char *folder) {
  char *text = format_text(
      "block_based_table_factory={filter_policy=%s};memtable_factory=elh;"
      "compression=kSnappyCompression;db_host_id=",
      policy);
  database d = database_open(options_from(text), folder);
  free(text);
  return d;
}

static void add_file(const database *d, const key_set *keys, size_t first,
                     size_t end, size_t step) {
  for (size_t i = first; i < end; i += step)
    database_put(d, keys->keys[i], (elh_key){"v", 1});
  database_flush(d);
}

/* One file of each layout. */
static void write_version_1(const key_set *keys, const char *folder) {
  static const char *const layouts[] = {"line", "word", "xor"};
  for (size_t file = 0; file < 3; file++) {
    char *policy = format_text(
        "{id=elh;layout=%s;hashing=learned;added_fpr=0.001}", layouts[file]);
    database d = open_under(policy, folder);
    add_file(&d, keys, file, GOLDEN_DATABASE_KEYS, 3);
    database_close(&d);
    free(policy);
  }
}

/* A large run, and two small ones that share its bits. */
static void write_version_2(const key_set *keys, const char *folder) {
  database d = open_under("elh", folder);
  add_file(&d, keys, 600, GOLDEN_DATABASE_KEYS, 2);
  add_file(&d, keys, 601, GOLDEN_DATABASE_KEYS, 2);
  database_compact(&d);
  add_file(&d, keys, 0, 600, 1);
  add_file(&d, keys, 0, 40, 1);
  database_close(&d);
}

int main(int argc, char **argv) {
  if (argc != 3) usage_error("usage: golden_database 1|2 FOLDER");
  key_set keys = golden_keys(1);
  (strcmp(argv[1], "1") == 0 ? write_version_1 : write_version_2)(&keys,
                                                                  argv[2]);
  key_set_free(&keys);
  return EXIT_SUCCESS;
}
