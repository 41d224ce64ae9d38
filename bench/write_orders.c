/* Put through DB, by the order of the keys: a million writes of 16-byte keys
 * and 8-byte values into one memtable, with no WAL. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/bench.h"
#include "bench/engine/database.h"
#include "bench/support/scratch.h"
#include "bench/write_order.h"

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

static database open_with(size_t contender, size_t writes, const char *path) {
  char *text = format_text(
      "memtable_factory=%s;write_buffer_size=%zu;avoid_flush_during_shutdown="
      "true",
      MEMTABLES[contender], 256 * writes);
  database d = database_open(options_from(text), path);
  free(text);
  return d;
}

static void put_one(const database *d, write_order order, uint64_t index) {
  uint8_t key[KEY_BYTES];
  make_key(order, index, key);
  database_put(d, (elh_key){key, sizeof key}, (elh_key){&index, sizeof index});
}

/* The memtables grow together, in short turns, so they share the noise. */
static void run_round(write_order order, size_t writes, double *ns,
                      double *get_ns, double *bytes) {
  database databases[CONTENDERS];
  char *paths[CONTENDERS];
  for (size_t c = 0; c < CONTENDERS; c++) {
    paths[c] = scratch_create();
    databases[c] = open_with(c, writes, paths[c]);
  }
  for (size_t done = 0; done < writes; done += LAP_WRITES) {
    for (size_t c = 0; c < CONTENDERS; c++) {
      double start = now_ns();
      for (uint64_t i = done; i < elh_min(done + LAP_WRITES, writes); i++)
        put_one(&databases[c], order, i);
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

typedef struct waits {
  double longest_put;
  double first_scan; /* making an iterator, and seeking to the first key */
} waits;

static waits time_waits(size_t contender, write_order order, size_t writes) {
  char *path = scratch_create();
  database d = open_with(contender, writes, path);
  waits w = {0};
  for (uint64_t i = 0; i < writes; i++) {
    double start = now_ns();
    put_one(&d, order, i);
    w.longest_put = fmax(w.longest_put, now_ns() - start);
  }
  double start = now_ns();
  rocksdb_iterator_t *iterator = rocksdb_create_iterator(d.db, d.read);
  rocksdb_iter_seek_to_first(iterator);
  w.first_scan = now_ns() - start;
  if (!rocksdb_iter_valid(iterator)) fatal("the keys were lost");
  rocksdb_iter_destroy(iterator);
  database_close(&d);
  scratch_remove(path);
  return w;
}

/* Each figure is the least of the rounds. A stall of the memtable's own comes
 * in every round, and one of the machine's doesn't. */
void bench_write_waits(const bench_arguments *arguments) {
  puts(
      "| Order, microseconds | Skip list: longest Put | First scan | elh: "
      "longest Put | First scan | vector: longest Put | First scan |\n"
      "|---|--:|--:|--:|--:|--:|--:|");
  for (write_order order = SEQUENTIAL; order < ORDERS; order++) {
    printf("| %s |", ORDER_NAMES[order]);
    for (size_t c = 0; c < CONTENDERS; c++) {
      waits least = {INFINITY, INFINITY};
      for (size_t r = 0; r < or_default(arguments->rounds, 3); r++) {
        waits w = time_waits(c, order, or_default(arguments->keys, WRITES));
        least = (waits){fmin(least.longest_put, w.longest_put),
                        fmin(least.first_scan, w.first_scan)};
      }
      printf(" %.0f | %.0f |", least.longest_put / 1e3, least.first_scan / 1e3);
    }
    putchar('\n');
  }
}

/* The entries in each of the first few memtables, as RocksDB flushes them. */
static double entries_held(size_t contender, size_t key_bytes,
                           size_t value_bytes, size_t megabytes) {
  enum { MEMTABLES_FILLED = 3, LONGEST = 128 };
  char *path = scratch_create();
  char *text = format_text(
      "memtable_factory=%s;write_buffer_size=%zu;compression=kNoCompression",
      MEMTABLES[contender], megabytes << 20);
  database d = database_open(options_from(text), path);
  uint8_t bytes[LONGEST] = {0};
  uint64_t written = 0;
  for (uint64_t filled = 0, held = 0; filled < MEMTABLES_FILLED; written++) {
    make_key(RANDOM, written, bytes);
    database_put(&d, (elh_key){bytes, key_bytes},
                 (elh_key){bytes, value_bytes});
    uint64_t before = held;
    rocksdb_property_int(d.db, "rocksdb.num-entries-active-mem-table", &held);
    filled += held < before;
  }
  database_close(&d);
  scratch_remove(path);
  free(text);
  return (double)written / MEMTABLES_FILLED;
}

void bench_memtable_room(const bench_arguments *arguments) {
  (void)arguments;
  static const size_t shapes[][3] = {{16, 8, 64}, {36, 8, 16}, {24, 100, 64}};
  puts(
      "| Key bytes | Value bytes | Write buffer, MB | Entries in the skip list "
      "| In elh's, over that |\n|--:|--:|--:|--:|--:|");
  for (size_t i = 0; i < ELH_COUNT(shapes); i++) {
    const size_t *s = shapes[i];
    double stock = entries_held(SKIP_LIST, s[0], s[1], s[2]);
    printf("| %zu | %zu | %zu | %.0f | %.3f |\n", s[0], s[1], s[2], stock,
           entries_held(ELH, s[0], s[1], s[2]) / stock);
  }
}
