#include "bench/shapes/shape.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/engine/grown.h"
#include "bench/support/scratch.h"

enum { TURNS = 40, MOST_CLIENTS = 32, MOST_VALUE_BYTES = 4096 };

void add_put(client *c, size_t family, pair key, size_t value_bytes) {
  char value[MOST_VALUE_BYTES];
  size_t half = value_bytes / 2;
  for (size_t at = 0; at < half; at += 8)
    elh_store64(value + at, elh_random(&c->random));
  memcpy(value + half, value, half);
  rocksdb_writebatch_put_cf(c->batch, c->s->families[family], key.bytes,
                            sizeof key, value, 2 * half);
}

void write_batch(client *c) {
  char *error = NULL;
  rocksdb_write(c->s->d.db, c->s->d.write, c->batch, &error);
  require_rocksdb(error);
  rocksdb_writebatch_clear(c->batch);
}

bool is_found(client *c, size_t family, pair key) {
  char *error = NULL;
  size_t size = 0;
  char *value = rocksdb_get_cf(c->s->d.db, c->s->d.read, c->s->families[family],
                               key.bytes, sizeof key, &size, &error);
  require_rocksdb(error);
  bool found = value != NULL;
  free(value);
  return found;
}

bool is_at(rocksdb_iterator_t *iterator, pair key) {
  size_t size = 0;
  return rocksdb_iter_valid(iterator) &&
         memcmp(rocksdb_iter_key(iterator, &size), &key, sizeof key) == 0;
}

void expect(bool right) {
  if (!right) fatal("a read gave a wrong answer");
}

static void open_store(store *s, const shape *how, const char *base,
                       const char *policy) {
  rocksdb_options_t *options = options_from(base);
  options_apply(options, how->options ? how->options : "");
  apply_policy(options, policy);
  s->path = scratch_create();
  char *error = NULL;
  rocksdb_t *db = rocksdb_open_column_families(
      options, s->path, 1, (const char *[]){"default"},
      (const rocksdb_options_t *[]){options}, s->families, &error);
  for (size_t i = 1; !error && i < how->families; i++) {
    char *name = format_text("%zu", i);
    s->families[i] = rocksdb_create_column_family(db, options, name, &error);
    free(name);
  }
  require_rocksdb(error);
  s->d = database_wrap(db, options);
  rocksdb_writeoptions_disable_WAL(s->d.write, 0);
}

static void close_store(store *s) {
  for (size_t i = 0; i < MOST_READERS && s->readers[i]; i++)
    rocksdb_iter_destroy(s->readers[i]);
  if (s->snapshot) rocksdb_release_snapshot(s->d.db, s->snapshot);
  for (size_t i = 0; i < MOST_FAMILIES && s->families[i]; i++)
    rocksdb_column_family_handle_destroy(s->families[i]);
  database_close(&s->d);
  scratch_remove(s->path);
}

typedef struct task {
  client c;
  void (*step)(client *c);
  size_t steps;
} task;

static void *perform(void *context) {
  task *t = context;
  t->c.batch = rocksdb_writebatch_create();
  for (size_t i = 0; i < t->steps; i++) t->step(&t->c);
  rocksdb_writebatch_destroy(t->c.batch);
  return NULL;
}

/* Waits for the background too, so that the next contender isn't charged. Each
 * client is a new thread, since RocksDB's arenas treat one differently once it
 * has met contention, as in an earlier shape. */
static double take_turn(store *s, const shape *how, size_t turn) {
  task tasks[MOST_CLIENTS];
  pthread_t threads[MOST_CLIENTS];
  double start = cpu_ns();
  for (size_t i = 0; i < how->clients; i++) {
    tasks[i] = (task){{s, scattered(turn * MOST_CLIENTS + i), NULL},
                      how->step,
                      how->steps / how->clients};
    if (pthread_create(&threads[i], NULL, perform, &tasks[i]) != 0)
      fatal("could not start a thread");
  }
  for (size_t i = 0; i < how->clients; i++) pthread_join(threads[i], NULL);
  for (size_t i = 0; i < MOST_FAMILIES && s->families[i]; i++)
    database_settle_family(&s->d, s->families[i]);
  return cpu_ns() - start;
}

static void time_shape(const bench_arguments *a, const shape *how,
                       const char *options, double *ns) {
  size_t count = a->policy_count;
  size_t turns = or_default(a->rounds, TURNS);
  store *stores = allocate(count, sizeof *stores);
  for (size_t p = 0; p < count; p++) {
    open_store(&stores[p], how, options, a->policies[p]);
    if (how->prepare) perform(&(task){{&stores[p], 1, NULL}, how->prepare, 1});
  }
  for (size_t turn = 0; turn < turns; turn++) {
    for (size_t i = 0; i < count; i++) {
      size_t p = (turn + i) % count;
      ns[p] += take_turn(&stores[p], how, turn) / (double)(turns * how->steps);
    }
  }
  for (size_t p = 0; p < count; p++) close_store(&stores[p]);
  free(stores);
}

static bool is_chosen(const bench_arguments *a, const shape *how) {
  bool chosen = a->set_count == 0;
  for (size_t i = 0; i < a->set_count; i++)
    chosen |= strstr(how->name, a->sets[i]) != NULL;
  return chosen;
}

void time_shapes(const bench_arguments *a, const shape *shapes, size_t count,
                 const char *options) {
  check_policies(a);
  fputs("| Shape | ", stdout);
  print_contenders(a, "|---|");
  double logs[MAX_CONTENDERS] = {0};
  double rows = 0;
  for (const shape *how = shapes; how < shapes + count; how++) {
    if (!is_chosen(a, how)) continue;
    double ns[MAX_CONTENDERS] = {0};
    time_shape(a, how, options, ns);
    printf("| %s | %.0f |", how->name, ns[0]);
    for (size_t p = 1; p < a->policy_count; p++) {
      printf(" %.2f |", ns[0] / ns[p]);
      logs[p] += log(ns[0] / ns[p]);
    }
    putchar('\n');
    rows++;
  }
  if (rows == 0) fatal("no shape has such a name");
  fputs("| Geometric mean | |", stdout);
  for (size_t p = 1; p < a->policy_count; p++)
    printf(" %.2f |", exp(logs[p] / rows));
  putchar('\n');
}
