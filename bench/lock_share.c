/* elh-lock-share: how much of the memtable's work is under one lock, which two
 * cores can't show. One thread inserts as a concurrent writer would, into a
 * memtable that reports its locks. In each window of inserts, about what dozens
 * of writers have in flight, the busiest lock is taken to be one that all need.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/util/lock.h"
#include "bench/write_order.h"
#include "memtable/memtable.h"
#include "tools/measure/timing.h"
#include "tools/program/fatal.h"

enum {
  WINDOW = 128,
  MOST_LOCKS = 8 * WINDOW,
  ENTRY_BYTES = 1 + KEY_BYTES + 8 + 1 + 8
};

typedef struct use {
  const elh_lock *lock;
  double times;
  double ns;
} use;

static use uses[MOST_LOCKS];
static size_t use_count;
static double taken_at;
static double clock_ns;

void elh_lock_observe(const elh_lock *lock, bool held) {
  double now = now_ns();
  if (held) {
    taken_at = now;
    return;
  }
  size_t at = 0;
  while (at < use_count && uses[at].lock != lock) at++;
  if (at == MOST_LOCKS) fatal("too many locks in one window");
  if (at == use_count) uses[use_count++] = (use){lock, 0, 0};
  uses[at].times++;
  uses[at].ns += now - taken_at - clock_ns;
}

static void close_window(use *total) {
  use busiest = {0};
  for (size_t i = 0; i < use_count; i++) {
    if (uses[i].times > busiest.times) busiest = uses[i];
  }
  total->times += busiest.times;
  total->ns += busiest.ns;
  use_count = 0;
}

typedef struct arena {
  char *bytes;
  size_t used;
  size_t size;
} arena;

static void *from_arena(void *context, size_t size) {
  arena *a = context;
  if (size > a->size - a->used) return NULL;
  a->used += size;
  return a->bytes + a->used - size;
}

static void report(write_order order, size_t writes) {
  arena a = {.size = 128 * writes};
  a.bytes = allocate(a.size, 1);
  elh_memtable *memtable =
      elh_memtable_create(&(elh_memtable_host){.context = &a,
                                               .allocate = from_arena,
                                               .order = ELH_ORDER_BYTES,
                                               .hashable = true});
  if (!memtable) fatal("out of memory");
  use total = {0};
  elh_finger finger = NULL;
  for (size_t i = 0; i < writes; i++) {
    uint8_t *entry = from_arena(&a, ENTRY_BYTES);
    if (!entry) fatal("the memtable outgrew its arena");
    entry[0] = KEY_BYTES + 8;
    entry[1 + KEY_BYTES + 8] = 8;
    make_key(order, i, entry + 1);
    elh_store64(entry + 1 + KEY_BYTES, (uint64_t)i << 8);
    require(
        elh_memtable_insert(memtable, (char *)entry, ELH_MANY_WRITERS, &finger),
        NULL);
    if ((i + 1) % WINDOW == 0) close_window(&total);
  }
  close_window(&total);
  printf("| %s | %.0f%% | %.0f |\n", ORDER_NAMES[order],
         100 * total.times / (double)writes, total.ns / (double)writes);
  elh_memtable_destroy(memtable);
  free(a.bytes);
}

int main(int argc, char **argv) {
  long writes = argc > 1 ? strtol(argv[1], NULL, 10) : 1000000;
  if (argc > 2 || writes < 10000 || writes > 100000000)
    usage_error("usage: elh-lock-share [WRITES], from 10000 to 100000000");
  clock_ns = clock_cost();
  puts(
      "| Order | Inserts that take the busiest lock | Its ns for each insert "
      "|\n"
      "|---|--:|--:|");
  for (write_order order = SEQUENTIAL; order < ORDERS; order++)
    report(order, (size_t)writes);
  return EXIT_SUCCESS;
}
