#include "bench/engine/database.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "tools/program/fatal.h"

static double read_clock(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

double cpu_ns(void) { return read_clock(CLOCK_PROCESS_CPUTIME_ID); }
double thread_cpu_ns(void) { return read_clock(CLOCK_THREAD_CPUTIME_ID); }

void require_rocksdb(char *error) {
  if (error) fatal("RocksDB: %s", error);
}

void options_apply(rocksdb_options_t *options, const char *text) {
  char *error = NULL;
  if (*text) rocksdb_get_options_from_string(options, text, options, &error);
  require_rocksdb(error);
}

rocksdb_options_t *options_from(const char *text) {
  rocksdb_options_t *options = rocksdb_options_create();
  rocksdb_options_set_create_if_missing(options, 1);
  options_apply(options, text);
  return options;
}

database database_wrap(rocksdb_t *db, rocksdb_options_t *options) {
  database d = {db, options, rocksdb_readoptions_create(),
                rocksdb_writeoptions_create()};
  rocksdb_writeoptions_disable_WAL(d.write, 1);
  return d;
}

database database_open(rocksdb_options_t *options, const char *path) {
  char *error = NULL;
  rocksdb_t *db = rocksdb_open(options, path, &error);
  require_rocksdb(error);
  return database_wrap(db, options);
}

void database_close(database *d) {
  rocksdb_close(d->db);
  rocksdb_options_destroy(d->options);
  rocksdb_readoptions_destroy(d->read);
  rocksdb_writeoptions_destroy(d->write);
  *d = (database){0};
}

void database_put(const database *d, elh_key key, elh_key value) {
  char *error = NULL;
  rocksdb_put(d->db, d->write, key.data, key.size, value.data, value.size,
              &error);
  require_rocksdb(error);
}

bool database_has(const database *d, elh_key key) {
  char *error = NULL;
  size_t size = 0;
  char *value = rocksdb_get(d->db, d->read, key.data, key.size, &size, &error);
  require_rocksdb(error);
  bool found = value != NULL;
  free(value);
  return found;
}

void database_flush(const database *d) {
  rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
  char *error = NULL;
  rocksdb_flush(d->db, options, &error);
  require_rocksdb(error);
  rocksdb_flushoptions_destroy(options);
}

void database_compact(const database *d) {
  enum { FORCE_BOTTOMMOST = 2 };
  rocksdb_compactoptions_t *options = rocksdb_compactoptions_create();
  rocksdb_compactoptions_set_bottommost_level_compaction(options,
                                                         FORCE_BOTTOMMOST);
  rocksdb_compact_range_opt(d->db, options, NULL, 0, NULL, 0);
  rocksdb_compactoptions_destroy(options);
}

/* Frees `report`. */
static uint64_t number_after(char *report, const char *label) {
  const char *at = report ? strstr(report, label) : NULL;
  if (!at) fatal("RocksDB doesn't report \"%s\"", label);
  uint64_t number = strtoull(at + strlen(label), NULL, 10);
  free(report);
  return number;
}

uint64_t database_property(const database *d, const char *name) {
  char *text = rocksdb_property_value(d->db, name);
  if (!text) fatal("RocksDB doesn't report %s", name);
  return number_after(text, "");
}

uint64_t database_ticker(const database *d, const char *name) {
  char *label = format_text("%s COUNT : ", name);
  uint64_t count =
      number_after(rocksdb_options_statistics_get_string(d->options), label);
  free(label);
  return count;
}

uint64_t database_table_total(const database *d, const char *name) {
  char *label = format_text("%s=", name);
  uint64_t total = number_after(
      rocksdb_property_value(d->db, "rocksdb.aggregated-table-properties"),
      label);
  free(label);
  return total;
}

uint64_t database_filter_bytes(const database *d) {
  return database_table_total(d, "filter block size");
}

static filter_tally read_tickers(const database *d) {
  return (filter_tally){
      .rejected = database_ticker(d, "rocksdb.bloom.filter.useful"),
      .false_positives =
          database_ticker(d, "rocksdb.bloom.filter.full.positive") -
          database_ticker(d, "rocksdb.bloom.filter.full.true.positive")};
}

filter_tally database_tally(const database *d, const elh_key *keys,
                            size_t count) {
  filter_tally before = read_tickers(d);
  size_t found = 0;
  for (size_t i = 0; i < count; i++) found += database_has(d, keys[i]);
  filter_tally tally = read_tickers(d);
  tally.rejected -= before.rejected;
  tally.false_positives -= before.false_positives;
  tally.found = found;
  uint64_t absent = tally.rejected + tally.false_positives;
  tally.fpr = absent > 0 ? (double)tally.false_positives / (double)absent : 1;
  return tally;
}
