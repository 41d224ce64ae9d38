/* Put through DB, by the order of the keys: a million writes of 16-byte keys
 * and 8-byte values into one memtable, with no WAL. */
#include <stdio.h>
#include <stdlib.h>

#include "bench/bench.h"
#include "bench/engine/database.h"
#include "bench/write_order.h"
#include "tools/program/scratch.h"

enum { WRITES = 1000000, LAP_WRITES = 10000, READS = 50000 };

/* RocksDB's vector only appends, so no memtable's Put can be quicker. Its Get
 * sorts everything, and isn't timed. */
enum { SKIP_LIST, ELH, VECTOR, CONTENDERS };
static const char *const MEMTABLES[CONTENDERS] = {
    "skip_list", "elh", "vector;allow_concurrent_memtable_write=false"};

static double time_gets(const database *d, write_order order, size_t writes) {
  uint64_t random = 1;
  double start = now_ns();
  for (size_t i = 0; i < READS; i++) {
    uint8_t key[KEY_BYTES];
    make_key(order, elh_reduce(elh_random(&random), writes), key);
    if (!database_has(d, (elh_key){key, sizeof key})) fatal("a key was lost");
  }
  return (now_ns() - start) / READS;
}

/* The memtables grow together, in short turns, so they share the noise. */
static void run_round(write_order order, size_t writes, double *ns,
                      double *get_ns, double *bytes) {
  database databases[CONTENDERS];
  char *paths[CONTENDERS];
  for (size_t c = 0; c < CONTENDERS; c++) {
    char *text = format_text(
        "memtable_factory=%s;write_buffer_size=%zu;"
        "avoid_flush_during_shutdown=true",
        MEMTABLES[c], 256 * writes);
    paths[c] = scratch_create();
    databases[c] = database_open(options_from(text), paths[c]);
    free(text);
  }
  for (size_t done = 0; done < writes; done += LAP_WRITES) {
    for (size_t c = 0; c < CONTENDERS; c++) {
      double start = now_ns();
      for (uint64_t i = done; i < elh_min(done + LAP_WRITES, writes); i++) {
        uint8_t key[KEY_BYTES];
        make_key(order, i, key);
        database_put(&databases[c], (elh_key){key, sizeof key},
                     (elh_key){&i, sizeof i});
      }
      ns[c] += (now_ns() - start) / (double)writes;
    }
  }
  for (size_t c = 0; c < CONTENDERS; c++) {
    get_ns[c] = c == VECTOR ? 1 : time_gets(&databases[c], order, writes);
    uint64_t used = 0;
    rocksdb_property_int(databases[c].db, "rocksdb.cur-size-active-mem-table",
                         &used);
    bytes[c] = (double)used / (double)writes;
    database_close(&databases[c]);
    scratch_remove(paths[c]);
  }
}

void bench_write_orders(const bench_arguments *arguments) {
  size_t rounds = or_default(arguments->rounds, 7);
  puts(
      "| Order | Put: skip list | elh | vector | elh's time over vector's | "
      "Then Get: skip list | elh | Bytes an entry: skip list | elh |\n"
      "|---|--:|--:|--:|--:|--:|--:|--:|--:|");
  for (write_order order = SEQUENTIAL; order < ORDERS; order++) {
    double *times = allocate(2 * rounds * CONTENDERS, sizeof *times);
    double *get_times = times + rounds * CONTENDERS;
    double bytes[CONTENDERS] = {0};
    for (size_t r = 0; r < rounds; r++)
      run_round(order, or_default(arguments->keys, WRITES),
                times + r * CONTENDERS, get_times + r * CONTENDERS, bytes);
    timing put[CONTENDERS];
    timing get[CONTENDERS];
    summarise_times(times, CONTENDERS, rounds, put);
    summarise_times(get_times, CONTENDERS, rounds, get);
    printf("| %s | %.0f | %.0f (%.2f) | %.0f | %.2f |", ORDER_NAMES[order],
           put[SKIP_LIST].ns, put[ELH].ns, put[ELH].speedup, put[VECTOR].ns,
           put[VECTOR].speedup / put[ELH].speedup);
    printf(" %.0f | %.0f (%.2f) | %.0f | %.0f |\n", get[SKIP_LIST].ns,
           get[ELH].ns, get[ELH].speedup, bytes[SKIP_LIST], bytes[ELH]);
    free(times);
  }
}
