/* usage: golden_database FOLDER
 *
 * Writes a database with one file of each layout. It is run with the oldest
 * supported RocksDB, so that all the others can open the result. */
#include <stdlib.h>

#include "tests/support/golden.h"
#include "tools/engine/database.h"
#include "tools/program/fatal.h"

int main(int argc, char **argv) {
  static const char *const layouts[] = {"line", "word", "xor"};
  if (argc != 2) usage_error("usage: golden_database FOLDER");
  key_set keys = golden_keys(1);
  for (size_t file = 0; file < 3; file++) {
    char *text = format_text(
        "block_based_table_factory={filter_policy={id=elh;layout=%s;hashing="
        "learned;added_fpr=0.001}};"
        "memtable_factory=elh;compression=kSnappyCompression;db_host_id=",
        layouts[file]);
    database d = database_open(options_from(text), argv[1]);
    for (size_t i = file; i < GOLDEN_DATABASE_KEYS; i += 3)
      database_put(&d, keys.keys[i], (elh_key){"v", 1});
    database_flush(&d);
    database_close(&d);
    free(text);
  }
  key_set_free(&keys);
  return EXIT_SUCCESS;
}
