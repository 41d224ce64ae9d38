/* A shape of work: one step, which some clients repeat in a database that
 * starts empty. */
#ifndef ELH_BENCH_SHAPE_H
#define ELH_BENCH_SHAPE_H

#include <stdatomic.h>

#include "base/util/bytes.h"
#include "bench/bench.h"
#include "bench/engine/database.h"

enum { MOST_FAMILIES = 64, MOST_READERS = 4, KEY_BYTES = 16 };

/* One contender's database. */
typedef struct store {
  database d;
  char *path;
  rocksdb_column_family_handle_t *families[MOST_FAMILIES];
  _Atomic uint64_t written; /* keys that clients have numbered */
  rocksdb_iterator_t *readers[MOST_READERS];
  const rocksdb_snapshot_t *snapshot;
} store;

/* One thread's part of a turn. */
typedef struct client {
  store *s;
  uint64_t random;
  rocksdb_writebatch_t *batch;
} client;

typedef struct shape {
  const char *name;
  void (*step)(client *c);
  size_t steps; /* in a turn, by all clients */
  size_t clients;
  const char *options;
  size_t families;            /* 0 for the default one alone */
  void (*prepare)(client *c); /* untimed, or NULL */
} shape;

/* Prints each shape's speeds under each policy, by the CPU of all threads. */
void time_shapes(const bench_arguments *a, const shape *shapes, size_t count,
                 const char *options);

typedef struct pair {
  char bytes[KEY_BYTES];
} pair;

/* A key that sorts by two numbers. */
static inline pair pair_of(uint64_t first, uint64_t second) {
  pair key;
  elh_store64(key.bytes, __builtin_bswap64(first));
  elh_store64(key.bytes + 8, __builtin_bswap64(second));
  return key;
}

static inline uint64_t scattered(uint64_t number) {
  return elh_random(&number);
}

static inline pair random_key(uint64_t number) {
  return pair_of(scattered(number), scattered(~number));
}

static inline uint64_t below(client *c, uint64_t limit) {
  return elh_reduce(elh_random(&c->random), limit);
}

/* Returns the first of `count` numbers that no other client gets. */
static inline uint64_t take_numbers(client *c, uint64_t count) {
  return atomic_fetch_add(&c->s->written, count);
}

/* Adds to the client's batch. Half of the value repeats the other half. */
void add_put(client *c, size_t family, pair key, size_t value_bytes);
void write_batch(client *c);

bool is_found(client *c, size_t family, pair key);
bool is_at(rocksdb_iterator_t *iterator, pair key);

/* Ends the program unless a read gave the right answer. */
void expect(bool right);

#endif
