/* Entries that a sole writer has added, and that aren't in the tree yet.
 *
 * One insert into a large tree is a chain of cache misses. A batch of them
 * overlap theirs. So while its keys are scattered, and no reader searches the
 * tree, the writer leaves each entry here, and orders them when it has a batch.
 * An entry waits only if its sequence number is the highest yet, so it is no
 * duplicate.
 *
 * Only writers order the backlog, so no writer waits for a reader. A reader
 * adds to its copy of a leaf the waiting entries that belong there. The first
 * to meet an entry finds its leaf, and records that for the rest. It holds
 * until ordering starts, since the tree stands still while anything waits.
 *
 * That reader also pauses the backlog for the next few sequence numbers, as
 * concurrent writers do. So among scans or concurrent writers it stays empty.
 */
#ifndef ELH_MEMTABLE_BACKLOG_H
#define ELH_MEMTABLE_BACKLOG_H

#include "memtable/insert.h"

/* Zero, with `tree` set, is an empty one. */
typedef struct elh_backlog {
  elh_tree *tree;
  /* Entries from `ordered` up to `added` are waiting, and those before
   * `started` may be in the tree already. All three only grow. */
  atomic_size_t added;
  atomic_size_t started;
  atomic_size_t ordered;
  _Atomic uint64_t paused_until; /* no concurrent writer's entry is above it */
  struct elh_waiting *waiting;   /* NULL until the first */
  elh_lock lock;                 /* concurrent writers take it to order */
  atomic_bool damaged;           /* a key changed while it waited */
  atomic_short inserting;        /* writers; only assertions count them */
  char apart[ELH_CACHE_LINE];
  uint64_t highest; /* of the sole writer's sequence numbers */
} elh_backlog;

bool elh_backlog_take(elh_backlog *backlog, elh_ref entry);

/* Is shown each of a sole writer's entries, and says whether it took this one.
 */
ELH_INLINE bool elh_backlog_defer(elh_backlog *backlog, elh_ref entry,
                                  uint64_t sequence, bool may_wait) {
  if (sequence <= backlog->highest) return false;
  backlog->highest = sequence;
  return may_wait && elh_tree_is_scattered(backlog->tree) &&
         sequence > atomic_load_explicit(&backlog->paused_until,
                                         memory_order_relaxed) &&
         elh_backlog_take(backlog, entry);
}

/* Scans that come less often than the pause leave the writer whole batches
 * between them. */
ELH_INLINE void elh_backlog_pause(elh_backlog *backlog, uint64_t sequence) {
  enum { PAUSE = 256 };
  uint64_t until = atomic_load(&backlog->paused_until);
  while (until < sequence &&
         !atomic_compare_exchange_weak(&backlog->paused_until, &until,
                                       sequence + PAUSE))
    continue;
}

/* A writer empties the backlog before it writes to the tree. False if memory
 * ran out: then the rest still wait. */
bool elh_backlog_order(elh_backlog *backlog);

/* The numbers of the waiting entries. With the pages that are pinned later,
 * they are every entry up to `end`. */
typedef struct elh_span {
  size_t begin;
  size_t end;
} elh_span;

ELH_INLINE elh_span elh_backlog_span(elh_backlog *backlog) {
  size_t added = atomic_load(&backlog->added);
  return (elh_span){atomic_load(&backlog->ordered), added};
}

ELH_INLINE bool elh_backlog_is_empty(elh_backlog *backlog) {
  elh_span span = elh_backlog_span(backlog);
  return span.begin >= span.end;
}

/* Gives those of a span's entries that may belong in a leaf, and may be in it
 * already, and returns how many. SIZE_MAX if some have left the backlog since:
 * the reader must start again.
 * REQUIRES: the leaf's page was pinned after the span was read. */
size_t elh_backlog_near(elh_backlog *backlog, elh_span span,
                        const elh_node *leaf, elh_ref entries[ELH_TREE_BATCH]);

/* How many waiting entries lie between two places. */
size_t elh_backlog_count(elh_backlog *backlog, elh_place *first,
                         elh_place *end);

#endif
