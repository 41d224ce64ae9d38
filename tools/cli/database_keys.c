/* A database's keys, for elh analyze. */
#include "tools/cli/cli.h"

#ifdef ELH_HAVE_ROCKSDB
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/engine/database.h"

enum { PROGRESS_KEYS = 1 << 20, OPEN_FILES = 256 };

/* Only keys matter here, so any merge operator will do: this one gives "". */
static char *merge_fully(void *state, const char *key, size_t key_size,
                         const char *old, size_t old_size,
                         const char *const *operands, const size_t *sizes,
                         int count, unsigned char *success, size_t *size) {
  (void)state, (void)key, (void)key_size, (void)old, (void)old_size,
      (void)operands, (void)sizes, (void)count;
  *success = 1;
  *size = 0;
  return allocate(1, 1);
}

static char *merge_partly(void *state, const char *key, size_t key_size,
                          const char *const *operands, const size_t *sizes,
                          int count, unsigned char *success, size_t *size) {
  return merge_fully(state, key, key_size, NULL, 0, operands, sizes, count,
                     success, size);
}

static const char *merge_name(void *state) {
  return state ? "" : "elh.KeysOnly";
}

static void check(const char *path, char *error) {
  if (!error) return;
  fatal(
      "%s: RocksDB can't read this database: %s\n"
      "If it needs its own comparator or another RocksDB, pass in its keys: "
      "ldb --db=DIR scan --hex | elh analyze -",
      path, error);
}

/* The defaults, but for reversed order if that is what the column family has:
 * the stored options could name plugins, or send a log elsewhere. */
static rocksdb_options_t *reading_options(bool reversed) {
  rocksdb_options_t *options = options_from(
      reversed ? "comparator=rocksdb.ReverseBytewiseComparator" : "");
  rocksdb_options_set_create_if_missing(options, 0);
  rocksdb_options_set_max_open_files(options, OPEN_FILES);
  rocksdb_options_set_merge_operator(
      options, rocksdb_mergeoperator_create(NULL, free, merge_fully,
                                            merge_partly, NULL, merge_name));
  return options;
}

/* RocksDB always opens the default column family too. */
static rocksdb_t *open_family(const char *path, const char *family,
                              rocksdb_column_family_handle_t **handles,
                              int *count) {
  const char *names[] = {"default", family};
  *count = strcmp(family, names[0]) == 0 ? 1 : 2;
  for (unsigned orders = 0;; orders++) {
    rocksdb_options_t *options[] = {reading_options(orders & 1),
                                    reading_options(orders & 2)};
    char *error = NULL;
    rocksdb_t *db = rocksdb_open_for_read_only_column_families(
        options[0], path, *count, names,
        (const rocksdb_options_t *const *)options, handles, 0, &error);
    rocksdb_options_destroy(options[0]);
    rocksdb_options_destroy(options[1]);
    if (!error) return db;
    if (!strstr(error, "omparator") || orders + 1 == 1U << *count)
      check(path, error);
    free(error);
  }
}

void read_database_keys(const char *path, const char *family,
                        key_visitor *visit, void *context) {
  char *current = format_text("%s/CURRENT", path);
  if (access(current, F_OK) != 0)
    fatal("%s: a folder, but not a RocksDB database: it has no CURRENT file",
          path);
  free(current);
  rocksdb_column_family_handle_t *handles[2] = {NULL};
  int count = 0;
  rocksdb_t *db = open_family(path, family, handles, &count);
  rocksdb_readoptions_t *read = rocksdb_readoptions_create();
  rocksdb_readoptions_set_fill_cache(read, 0);
  rocksdb_iterator_t *iterator =
      rocksdb_create_iterator_cf(db, read, handles[count - 1]);
  size_t seen = 0;
  for (rocksdb_iter_seek_to_first(iterator); rocksdb_iter_valid(iterator);
       rocksdb_iter_next(iterator)) {
    elh_key key;
    key.data = rocksdb_iter_key(iterator, &key.size);
    if (key.size > MAX_KEY_BYTES)
      fatal("%s: a key is over the limit of 1 MiB", path);
    visit(context, key);
    if (++seen % PROGRESS_KEYS == 0 && isatty(STDERR_FILENO))
      fprintf(stderr, "\r%zu keys", seen);
  }
  if (seen >= PROGRESS_KEYS && isatty(STDERR_FILENO)) fputs("\r\033[K", stderr);
  char *error = NULL;
  rocksdb_iter_get_error(iterator, &error);
  check(path, error);
  rocksdb_iter_destroy(iterator);
  rocksdb_readoptions_destroy(read);
  for (int i = 0; i < count; i++)
    rocksdb_column_family_handle_destroy(handles[i]);
  rocksdb_close(db);
}

#else

void read_database_keys(const char *path, const char *family,
                        key_visitor *visit, void *context) {
  (void)family, (void)visit, (void)context;
  fatal(
      "%s: this elh was built without RocksDB. Pass in the keys: ldb --db=DIR "
      "scan --hex | elh analyze -",
      path);
}

#endif
