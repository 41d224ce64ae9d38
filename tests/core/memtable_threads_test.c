/* The memtable without RocksDB, so that TSan sees all of its
 * synchronisation. */
#include <pthread.h>
#include <sched.h>

#include "tests/support/memtables.h"

enum { WRITERS = 4, READERS = 3 };

typedef struct crowd {
  fixture f;
  atomic_size_t next_writer;
  atomic_size_t
      done[WRITERS]; /* writer w inserts entries w, w + WRITERS and so on */
  atomic_size_t wrong;
} crowd;

static void *write_share(void *context) {
  crowd *c = context;
  size_t writer = c->next_writer++;
  elh_finger finger = NULL;
  for (size_t i = writer; i < c->f.entries.count; i += WRITERS) {
    c->wrong += elh_memtable_insert(c->f.memtable, c->f.entries.keys[i].data,
                                    ELH_MANY_WRITERS, &finger) != ELH_OK;
    atomic_fetch_add_explicit(&c->done[writer], 1, memory_order_release);
  }
  return NULL;
}

static size_t inserted(crowd *c) {
  size_t sum = 0;
  for (size_t w = 0; w < WRITERS; w++) sum += c->done[w];
  return sum;
}

/* A scan is in order, and has at least all that was inserted before it
 * began. */
static bool scan_is_complete(crowd *c, bool forward) {
  size_t least = inserted(c);
  elh_cursor cursor;
  elh_memtable_cursor(c->f.memtable, &cursor);
  size_t seen = 0;
  const char *last = NULL;
  for ((forward ? elh_cursor_first : elh_cursor_last)(&cursor);
       elh_cursor_entry(&cursor); seen++) {
    if (last && compare(&c->f, last, key_of(elh_cursor_entry(&cursor))) *
                        (forward ? 1 : -1) >=
                    0)
      return false;
    last = elh_cursor_entry(&cursor);
    (forward ? elh_cursor_next : elh_cursor_prev)(&cursor);
  }
  return seen >= least;
}

static void *read_while_written(void *context) {
  crowd *c = context;
  for (uint64_t round = 0, random = 3; inserted(c) < c->f.entries.count;
       round++) {
    size_t writer = round % WRITERS;
    size_t done = c->done[writer];
    if (done == 0) continue;
    const char *entry =
        c->f.entries
            .keys[(round % 3 ? done - 1 : elh_random(&random) % done) *
                      WRITERS +
                  writer]
            .data;
    if (get(&c->f, key_of(entry)).entries[0] != entry) c->wrong++;
    elh_cursor cursor;
    elh_memtable_cursor(c->f.memtable, &cursor);
    elh_cursor_seek(&cursor, key_of(entry));
    if (elh_cursor_entry(&cursor) != entry) c->wrong++;
    if (round % 1001 == 0 && !scan_is_complete(c, round % 2)) c->wrong++;
  }
  return NULL;
}

/* Mixed keys in each order, and then each pattern. */
START_TEST(readers_miss_nothing_while_writers_run) {
  crowd c = {0};
  open_fixture(&c.f, (elh_order)(_i < 3 ? _i : 1 + _i % 2), ELH_MANY_WRITERS);
  if (_i < 3) make_entries(&c.f, 60000, false);
  if (_i >= 3) make_pattern(&c.f, _i - 3);
  pthread_t threads[WRITERS + READERS];
  for (size_t t = 0; t < ELH_COUNT(threads); t++) {
    ck_assert_int_eq(
        pthread_create(&threads[t], NULL,
                       t < READERS ? read_while_written : write_share, &c),
        0);
  }
  for (size_t t = 0; t < ELH_COUNT(threads); t++)
    pthread_join(threads[t], NULL);
  ck_assert_uint_eq(c.wrong, 0);
  assert_holds_first(&c.f, c.f.entries.count);
  close_fixture(&c.f);
}

static void *write_alone(void *context) {
  crowd *c = context;
  for (size_t i = 0; i < c->f.entries.count; i++) {
    /* Or the readers would keep the backlog empty. */
    atomic_store_explicit(&backlog_of(&c->f)->paused_until, 0,
                          memory_order_relaxed);
    if (insert(&c->f, c->f.entries.keys[i].data) != ELH_OK) c->wrong++;
    atomic_fetch_add_explicit(&c->done[i % WRITERS], 1, memory_order_release);
  }
  return NULL;
}

START_TEST(readers_miss_nothing_behind_a_sole_writer) {
  crowd c = {0};
  open_fixture(&c.f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  c.f.hinted = _i >= PATTERNS;
  make_pattern(&c.f, c.f.hinted ? STREAMS : _i);
  pthread_t writer;
  ck_assert_int_eq(pthread_create(&writer, NULL, write_alone, &c), 0);
  read_while_written(&c);
  pthread_join(writer, NULL);
  ck_assert_uint_eq(c.wrong, 0);
  close_fixture(&c.f);
}

/* Steps through a log, keeping just behind the slowest writer. So its page is
 * replaced, and used again, while it reads. */
static void *follow_log(void *context) {
  crowd *c = context;
  elh_cursor cursor;
  elh_memtable_cursor(c->f.memtable, &cursor);
  for (size_t i = 0; i < c->f.entries.count; i++) {
    while (c->done[i % WRITERS] <= i / WRITERS) sched_yield();
    (i == 0 ? elh_cursor_first : elh_cursor_next)(&cursor);
    if (elh_cursor_entry(&cursor) == c->f.entries.keys[i].data) continue;
    c->wrong++;
    break;
  }
  return NULL;
}

/* Behind one writer, and behind several. */
START_TEST(tailing_readers_skip_nothing) {
  crowd c = {0};
  open_fixture(&c.f, ELH_ORDER_BYTES, (elh_writers)_i);
  for (uint64_t n = 0; n < 200000; n++) {
    uint64_t key = __builtin_bswap64(n);
    make_entry(&c.f.entries, (elh_key){&key, sizeof key}, n);
  }
  pthread_t threads[READERS + WRITERS];
  size_t count = READERS + (_i ? WRITERS : 1);
  for (size_t t = 0; t < count; t++) {
    void *(*write)(void *) = _i ? write_share : write_alone;
    ck_assert_int_eq(
        pthread_create(&threads[t], NULL, t < READERS ? follow_log : write, &c),
        0);
  }
  for (size_t t = 0; t < count; t++) pthread_join(threads[t], NULL);
  ck_assert_uint_eq(c.wrong, 0);
  close_fixture(&c.f);
}

enum { ROUND = 1000, SHARED = 8 };

typedef struct turns {
  fixture f;
  pthread_barrier_t barrier;
  atomic_size_t done;
  atomic_size_t wrong;
} turns;

/* Both writers try each of a round's last entries, and one must be refused. */
static size_t race_for_round(turns *t, size_t end) {
  size_t accepted = 0;
  elh_finger finger = NULL;
  pthread_barrier_wait(&t->barrier);
  for (size_t i = end - SHARED - 1; i < end; i++) {
    accepted += elh_memtable_insert(t->f.memtable, t->f.entries.keys[i].data,
                                    ELH_MANY_WRITERS, &finger) == ELH_OK;
  }
  pthread_barrier_wait(&t->barrier);
  return accepted;
}

static void *join_each_round(void *context) {
  turns *t = context;
  size_t accepted = 0;
  for (size_t end = ROUND; end <= t->f.entries.count; end += ROUND)
    accepted += race_for_round(t, end);
  t->wrong -= accepted;
  return NULL;
}

/* Mostly Gets, which let the backlog grow. */
static void *read_the_newest(void *context) {
  turns *t = context;
  for (size_t done = 0, sought = 0; done < t->f.entries.count; done = t->done) {
    if (done == 0) continue;
    const char *entry = t->f.entries.keys[done - 1].data;
    const char *found = newest(&t->f, user_key(key_of(entry)));
    t->wrong += !found || sequence(key_of(found)) < sequence(key_of(entry));
    if (done < sought + 3 * ROUND / 2) continue;
    sought = done;
    elh_cursor cursor;
    elh_memtable_cursor(t->f.memtable, &cursor);
    elh_cursor_seek(&cursor, key_of(entry));
    t->wrong += elh_cursor_entry(&cursor) != entry;
  }
  return NULL;
}

/* As RocksDB writes: alone, and now and then in a group. */
START_TEST(backlog_is_shared_by_readers_and_later_writers) {
  turns t = {0};
  open_fixture(&t.f, ELH_ORDER_BYTES, ELH_SOLE_WRITER);
  make_entries(&t.f, 60000, true);
  pthread_barrier_init(&t.barrier, NULL, 2);
  pthread_t threads[3];
  for (size_t i = 0; i < ELH_COUNT(threads); i++) {
    ck_assert_int_eq(pthread_create(&threads[i], NULL,
                                    i ? read_the_newest : join_each_round, &t),
                     0);
  }
  for (size_t end = ROUND; end <= t.f.entries.count; end += ROUND) {
    for (size_t i = end - ROUND; i < end - SHARED; t.done = ++i)
      t.wrong += insert(&t.f, t.f.entries.keys[i].data) != ELH_OK;
    t.wrong += SHARED - race_for_round(&t, end);
    t.done = end;
  }
  for (size_t i = 0; i < ELH_COUNT(threads); i++)
    pthread_join(threads[i], NULL);
  ck_assert_uint_eq(t.wrong, 0);
  ck_assert_uint_ge(backlog_of(&t.f)->added, 10000);
  assert_holds_first(&t.f, t.f.entries.count);
  pthread_barrier_destroy(&t.barrier);
  close_fixture(&t.f);
}

TESTS() {
  TEST_THREADED(tailing_readers_skip_nothing, 2);
  TEST_THREADED(readers_miss_nothing_behind_a_sole_writer, PATTERNS + 1);
  TEST_THREADED(readers_miss_nothing_while_writers_run, 3 + PATTERNS);
  TEST_THREADED(backlog_is_shared_by_readers_and_later_writers, 1);
}
