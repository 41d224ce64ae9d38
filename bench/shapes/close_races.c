/* The work at which the skip list is at its best, in one memtable with no WAL.
 */
#include "bench/shapes/shape.h"

enum { BATCH = 1000, VALUE = 10, ROWS = 150000, HOT = 4000 };

static void skip_wal(client *c) {
  rocksdb_writeoptions_disable_WAL(c->s->d.write, 1);
}

static void hint_each_batch(client *c) {
  skip_wal(c);
  rocksdb_writeoptions_set_memtable_insert_hint_per_batch(c->s->d.write, 1);
}

/* Ascending keys in several logs, with a bookmark after each `period`. */
static void append(client *c, uint64_t count, uint64_t logs, uint64_t period) {
  uint64_t first = take_numbers(c, count);
  for (uint64_t n = first; n < first + count; n++) {
    add_put(c, 0,
            n % period == period - 1 ? pair_of(0, 0)
                                     : pair_of(1 + below(c, logs), n),
            VALUE);
  }
  write_batch(c);
}

static void append_one(client *c) { append(c, 1, 1, UINT64_MAX); }
static void append_batch(client *c) { append(c, BATCH, 1, UINT64_MAX); }
static void append_to_logs(client *c) { append(c, BATCH, 32, UINT64_MAX); }
static void append_and_mark(client *c) { append(c, BATCH, 1, 200); }

static void start_tailing(client *c) {
  skip_wal(c);
  append(c, 3, 1, UINT64_MAX);
  rocksdb_readoptions_set_tailing(c->s->d.read, 1);
  for (size_t i = 0; i < MOST_READERS; i++) {
    c->s->readers[i] = rocksdb_create_iterator(c->s->d.db, c->s->d.read);
    rocksdb_iter_seek_to_first(c->s->readers[i]);
  }
}

static void append_and_follow(client *c) {
  append_one(c);
  for (size_t i = 0; i < MOST_READERS; i++) rocksdb_iter_next(c->s->readers[i]);
  expect(is_at(c->s->readers[0], pair_of(1, c->s->written - 3)));
}

static void load_rows(client *c) {
  for (uint64_t n = 0; n < ROWS; n++)
    add_put(c, 0, pair_of(0, n * 7919 % ROWS), VALUE);
  write_batch(c);
  c->s->readers[0] = rocksdb_create_iterator(c->s->d.db, c->s->d.read);
}

static void seek_to_first(client *c) {
  rocksdb_iter_seek_to_first(c->s->readers[0]);
  expect(is_at(c->s->readers[0], pair_of(0, 0)));
}

static void estimate(client *c) {
  enum { SPAN = ROWS / 5 };
  uint64_t from = below(c, ROWS - SPAN);
  pair ends[] = {pair_of(0, from), pair_of(0, from + SPAN)};
  expect(database_memtable_estimate(&c->s->d, (elh_key){ends, KEY_BYTES},
                                    (elh_key){ends + 1, KEY_BYTES}) > 0);
}

/* Each key gets fifty versions before the snapshot, and fifty after. */
static void load_versions(client *c) {
  for (size_t round = 0; round < 100; round++) {
    if (round == 50) c->s->snapshot = rocksdb_create_snapshot(c->s->d.db);
    for (size_t i = 0; i < HOT; i++)
      add_put(c, 0, random_key(below(c, HOT)), 100);
    write_batch(c);
  }
  rocksdb_readoptions_set_snapshot(c->s->d.read, c->s->snapshot);
}

static void load_lists(client *c, uint64_t keys, uint64_t length) {
  for (uint64_t n = 0; n < keys * length; n++) {
    pair key = random_key(n % keys);
    rocksdb_writebatch_merge(c->batch, key.bytes, sizeof key, "an item", 7);
  }
  write_batch(c);
}

static void load_few_lists(client *c) { load_lists(c, 100, 40); }
static void load_many_lists(client *c) { load_lists(c, HOT, 40); }
static void get_one_of_few(client *c) {
  expect(is_found(c, 0, random_key(below(c, 100))));
}
static void get_one_of_many(client *c) {
  expect(is_found(c, 0, random_key(below(c, HOT))));
}

void bench_close_races(const bench_arguments *arguments) {
  static const char LISTS[] = "merge_operator=StringAppendOperator";
  static const shape shapes[] = {
      {"Sorted batches", append_batch, 20, 1, .prepare = skip_wal},
      {"Sorted batches, with a hint for each", append_batch, 20, 1,
       "unordered_write=true", .prepare = hint_each_batch},
      {"32 logs, with a hint for each", append_to_logs, 20, 1,
       "memtable_insert_with_hint_prefix_extractor=fixed:8",
       .prepare = skip_wal},
      {"A log, with a bookmark after every 200", append_and_mark, 20, 1,
       .prepare = skip_wal},
      {"32 writers of ascending keys", append_one, 32000, 32,
       .prepare = skip_wal},
      {"A log, with four tailing readers", append_and_follow, 5000, 1,
       .prepare = start_tailing},
      {"SeekToFirst", seek_to_first, 20000, 1, .prepare = load_rows},
      {"The estimate of a wide range", estimate, 2000, 1, .prepare = load_rows},
      {"A Get at an old snapshot", get_one_of_many, 10000, 1,
       .prepare = load_versions},
      {"A Get of 40 merge operands, among 100 keys", get_one_of_few, 2000, 1,
       LISTS, .prepare = load_few_lists},
      {"The same, among 4,000 keys", get_one_of_many, 2000, 1, LISTS,
       .prepare = load_many_lists}};
  time_shapes(arguments, shapes, ELH_COUNT(shapes),
              "write_buffer_size=1G;avoid_flush_during_shutdown=true");
}
