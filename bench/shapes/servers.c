/* The work that servers do, with the WAL on. */
#include <stdlib.h>

#include "bench/shapes/shape.h"
#include "bench/support/ycsb.h"

enum { BATCH = 100, VALUE = 100, RECENT = 10000, POPULATION = 1000000 };

static ycsb population;

static uint64_t zipfian(client *c) {
  return ycsb_rank(&population, &c->random);
}

/* REQUIRES: there is one client. */
static uint64_t recent(client *c) {
  return c->s->written - 1 - below(c, elh_min(c->s->written, RECENT));
}

/* Key n goes to column family n % `families`. */
static void write_new(client *c, size_t count, size_t value, size_t families) {
  uint64_t first = take_numbers(c, count);
  for (uint64_t n = first; n < first + count; n++)
    add_put(c, n % families, random_key(n), value);
  write_batch(c);
}

static void read_recent(client *c, size_t count, size_t families) {
  for (size_t i = 0; i < count; i++) {
    uint64_t n = recent(c);
    expect(is_found(c, n % families, random_key(n)));
  }
}

static void batch(client *c) { write_new(c, BATCH, VALUE, 1); }
static void put(client *c) { write_new(c, 1, VALUE, 1); }

static void append(client *c) {
  uint64_t first = take_numbers(c, BATCH);
  for (uint64_t n = first; n < first + BATCH; n++)
    add_put(c, 0, pair_of(0, n), VALUE);
  write_batch(c);
}

static void add_points(client *c) {
  uint64_t first = take_numbers(c, BATCH);
  for (uint64_t n = first; n < first + BATCH; n++)
    add_put(c, 0, pair_of(scattered(below(c, 1000)), n), 16);
  write_batch(c);
}

static void count(client *c) {
  const uint64_t one = 1;
  for (size_t i = 0; i < BATCH; i++) {
    pair key = random_key(zipfian(c));
    rocksdb_writebatch_merge(c->batch, key.bytes, sizeof key,
                             (const char *)&one, sizeof one);
  }
  write_batch(c);
  is_found(c, 0, random_key(below(c, POPULATION)));
}

static void serve_queue(client *c) {
  enum { LENGTH = 5000 };
  uint64_t n = take_numbers(c, 1);
  add_put(c, 0, pair_of(0, n), VALUE);
  write_batch(c);
  if (n < LENGTH) return;
  pair head = pair_of(0, n - LENGTH);
  rocksdb_iterator_t *iterator =
      rocksdb_create_iterator(c->s->d.db, c->s->d.read);
  rocksdb_iter_seek(iterator, head.bytes, sizeof head);
  expect(is_at(iterator, head));
  rocksdb_iter_destroy(iterator);
  rocksdb_writebatch_delete(c->batch, head.bytes, sizeof head);
  write_batch(c);
}

/* A row's newest version sorts first. */
static void add_versions(client *c) {
  rocksdb_iterator_t *iterator =
      rocksdb_create_iterator(c->s->d.db, c->s->d.read);
  for (size_t i = 0; i < 10; i++) {
    pair key = pair_of(scattered(zipfian(c)), ~take_numbers(c, 1));
    rocksdb_iter_seek(iterator, key.bytes, sizeof key);
    add_put(c, 0, key, 150);
  }
  rocksdb_iter_destroy(iterator);
  write_batch(c);
}

static void get_many(client *c) {
  enum { ASKED = 32 };
  write_new(c, 64, VALUE, 1);
  pair keys[ASKED];
  const char *starts[ASKED];
  size_t key_sizes[ASKED];
  for (size_t i = 0; i < ASKED; i++) {
    keys[i] = random_key(recent(c));
    starts[i] = keys[i].bytes;
    key_sizes[i] = sizeof *keys;
  }
  rocksdb_pinnableslice_t *values[ASKED];
  char *errors[ASKED] = {0};
  rocksdb_batched_multi_get_cf(c->s->d.db, c->s->d.read, c->s->families[0],
                               ASKED, starts, key_sizes, values, errors, false);
  for (size_t i = 0; i < ASKED; i++) {
    require_rocksdb(errors[i]);
    expect(values[i] != NULL);
    rocksdb_pinnableslice_destroy(values[i]);
  }
}

static void get_or_put(client *c) {
  pair key = random_key(zipfian(c));
  if (below(c, 2)) {
    is_found(c, 0, key);
  } else {
    add_put(c, 0, key, VALUE);
    write_batch(c);
  }
}

static void scan(client *c) {
  batch(c);
  pair from = random_key(below(c, c->s->written));
  bool forward = below(c, 2);
  rocksdb_iterator_t *iterator =
      rocksdb_create_iterator(c->s->d.db, c->s->d.read);
  rocksdb_iter_seek(iterator, from.bytes, sizeof from);
  expect(is_at(iterator, from));
  for (size_t i = 1; i < 200 && rocksdb_iter_valid(iterator); i++)
    (forward ? rocksdb_iter_next : rocksdb_iter_prev)(iterator);
  rocksdb_iter_destroy(iterator);
}

static void write_large(client *c) {
  write_new(c, 10, 4096, 1);
  read_recent(c, 1, 1);
}

static void fill_small_buffer(client *c) {
  write_new(c, 50, VALUE, 1);
  read_recent(c, 20, 1);
}

static void fill_families(client *c) {
  write_new(c, BATCH, VALUE, MOST_FAMILIES);
  read_recent(c, 30, MOST_FAMILIES);
}

void bench_servers(const bench_arguments *arguments) {
  static const shape shapes[] = {
      {"Batches", batch, .steps = 600, 1},
      {"Batches, 8 writers", batch, .steps = 600, 8},
      {"Puts, 16 writers", put, .steps = 16000, 16},
      {"Log", append, .steps = 600, 1},
      {"Log, 8 writers", append, .steps = 600, 8},
      {"Time series", add_points, .steps = 600, 1},
      {"Counters", count, .steps = 600, 1, "merge_operator=UInt64AddOperator"},
      {"Queue", serve_queue, .steps = 20000, 1},
      {"Versions", add_versions, .steps = 1200, 1},
      {"MultiGet", get_many, .steps = 600, 1},
      {"8 clients", get_or_put, .steps = 24000, 8},
      {"Long scans", scan, .steps = 300, 1},
      {"Large values", write_large, .steps = 500, 1},
      {"Small buffer", fill_small_buffer, .steps = 300, 1,
       "write_buffer_size=2M"},
      {"64 families", fill_families, .steps = 300, 1, "write_buffer_size=1M",
       MOST_FAMILIES}};
  population = ycsb_start(POPULATION, 0);
  time_shapes(
      arguments, shapes, ELH_COUNT(shapes),
      "compression=kLZ4Compression;level_compaction_dynamic_level_bytes=true;"
      "avoid_flush_during_shutdown=true;block_based_table_factory={block_cache="
      "64M}");
}
