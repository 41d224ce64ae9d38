/* A database through RocksDB's C API, for benchmarks and tests. Any error from
 * RocksDB ends the program. */
#ifndef ELH_BENCH_DATABASE_H
#define ELH_BENCH_DATABASE_H

#include <rocksdb/c.h>

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct database {
  rocksdb_t *db;
  rocksdb_options_t *options;
  rocksdb_readoptions_t *read;
  rocksdb_writeoptions_t *write; /* with no WAL */
} database;

/* The CPU time of all this process's threads, and of this one. */
double cpu_ns(void);
double thread_cpu_ns(void);

void require_rocksdb(char *error);

/* RocksDB's defaults, create_if_missing, and then an option string. */
rocksdb_options_t *options_from(const char *text);

/* An option string may name each option once, so some must be applied in turn.
 */
void options_apply(rocksdb_options_t *options, const char *text);

/* Takes the options over. */
database database_open(rocksdb_options_t *options, const char *path);
database database_wrap(rocksdb_t *db, rocksdb_options_t *options);
void database_close(database *d);

void database_put(const database *d, elh_key key, elh_key value);
bool database_has(const database *d, elh_key key);
void database_flush(const database *d);

/* Returns once no compaction is running or can be picked. */
void database_settle(const database *d);
void database_settle_family(const database *d,
                            rocksdb_column_family_handle_t *family);

/* The entries between two keys, by GetApproximateMemTableStats. */
uint64_t database_memtable_estimate(const database *d, elh_key first,
                                    elh_key end);

/* Rewrites every file. */
void database_compact(const database *d);

/* A number such as "rocksdb.num-files-at-level0". */
uint64_t database_property(const database *d, const char *name);

/* A ticker such as "rocksdb.bloom.filter.useful"; statistics must be on. */
uint64_t database_ticker(const database *d, const char *name);

/* The bytes of all files' filters. */
uint64_t database_filter_bytes(const database *d);

/* A sum over all files, by its name in rocksdb.aggregated-table-properties. */
uint64_t database_table_total(const database *d, const char *name);

typedef struct filter_tally {
  uint64_t rejected;
  uint64_t false_positives;
  size_t found;
  double fpr;
} filter_tally;

/* Gets the keys, and reports how RocksDB's filter counters moved. */
filter_tally database_tally(const database *d, const elh_key *keys,
                            size_t count);

#ifdef __cplusplus
}
#endif
#endif
