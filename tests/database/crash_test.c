/* Kills a writer during flushes and compactions. Each new one first checks that
 * every write acknowledged to its predecessors is there. */
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>

#include "tests/support/databases.h"

enum { BATCH = 400, KEY_BYTES = 200 };

typedef struct progress {
  atomic_size_t synced;
  atomic_bool in_job;
  atomic_long last_job_ns;
} progress;

static database open_and_check(int variant, const progress *p) {
  const char *policy = variant % 2 ? "{id=elh;layout=xor}" : "elh";
  database d =
      open_with(policy, variant / 2 % 2 ? "memtable_factory=elh" : "", "db");
  char key[KEY_BYTES];
  for (size_t i = 0; i < p->synced; i++) {
    generate_key("object:200", i, key);
    if (!database_has(&d, (elh_key){key, sizeof key}))
      fatal("synced key %zu is lost", i);
  }
  return d;
}

static void write_synced(const database *d, progress *p) {
  rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
  char key[KEY_BYTES];
  for (size_t i = 0; i < BATCH; i++) {
    generate_key("object:200", p->synced + i, key);
    rocksdb_writebatch_put(batch, key, sizeof key, "value", 5);
  }
  char *error = NULL;
  rocksdb_write(d->db, d->write, batch, &error);
  require_rocksdb(error);
  rocksdb_writebatch_destroy(batch);
  p->synced += BATCH;
}

static void write_until_killed(int variant, bool compacts, progress *p) {
  database d = open_and_check(variant, p);
  rocksdb_writeoptions_disable_WAL(d.write, 0);
  rocksdb_writeoptions_set_sync(d.write, 1);
  for (;;) {
    for (int i = 0; i < 3; i++) write_synced(&d, p);
    double start = now_ns();
    p->in_job = true;
    (compacts ? database_compact : database_flush)(&d);
    p->in_job = false;
    p->last_job_ns = (long)(now_ns() - start);
  }
}

static void pause_for(long ns) {
  nanosleep(&(struct timespec){.tv_nsec = ns}, NULL);
}

/* Only the kills that land inside a job are counted. */
START_TEST(synced_writes_survive_kills) {
  int file = open("progress", O_RDWR | O_CREAT, 0600);
  ck_assert_int_eq(ftruncate(file, sizeof(progress)), 0);
  progress *p =
      mmap(NULL, sizeof *p, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  close(file);
  p->last_job_ns = 10000000;
  uint64_t random = (uint64_t)_i;
  size_t wanted = full_or_quick(26, 3);
  for (size_t kills = 0; kills < wanted; kills += p->in_job) {
    p->in_job = false;
    pid_t writer = fork();
    ck_assert_int_ge(writer, 0);
    if (writer == 0) write_until_killed(_i, _i >= 4, p);
    int status = 0;
    for (; !p->in_job; pause_for(100000)) {
      if (waitpid(writer, &status, WNOHANG) != 0)
        ck_abort_msg("the writer failed");
    }
    pause_for(
        (long)elh_reduce(elh_random(&random),
                         elh_min((size_t)p->last_job_ns * 5 / 4, 900000000)));
    kill(writer, SIGKILL);
    waitpid(writer, &status, 0);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
  }
  database d = open_and_check(_i, p);
  ck_assert_uint_ge(p->synced, 3UL * BATCH * wanted);
  ck_assert_uint_gt(elh_rocksdb_get_counters().probes, 0);
  database_close(&d);
}

TESTS() { TEST_RANGE(synced_writes_survive_kills, 8); }
