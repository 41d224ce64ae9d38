/* Entries that a sole writer has added, and that aren't in the tree yet.
 *
 * One insert into a large tree is a chain of cache misses. A batch of them
 * overlap theirs. So while the index answers every Get, and nothing scans, the
 * writer only notes each entry here, and orders them when it has a batch.
 * Anyone else who needs the tree orders them first. That is a few microseconds
 * of work, under a lock, and it can't fail: the writer sets aside the pages
 * that a batch could need before it starts one.
 *
 * Whoever had to do that also raises a floor, and entries whose sequence
 * numbers aren't above it go straight into the tree. So among scans or
 * concurrent writers the backlog stays empty, and its lock isn't taken. An
 * entry is deferred only if its number is the highest yet, so it is no
 * duplicate. */
#ifndef ELH_MEMTABLE_BACKLOG_H
#define ELH_MEMTABLE_BACKLOG_H

#include "memtable/tree.h"

/* Zero, with `tree` set, is an empty one. */
typedef struct elh_backlog {
  elh_tree *tree;
  /* Entries from `ordered` up to `added` are waiting. Both only grow. */
  atomic_size_t added;
  atomic_size_t ordered;
  _Atomic uint64_t floor;      /* no concurrent writer's entry is above it */
  struct elh_waiting *waiting; /* NULL until the first */
  elh_lock lock;
  atomic_bool damaged; /* a key changed while it waited */
  char apart[ELH_CACHE_LINE];
  /* The sole writer's own. */
  uint64_t highest; /* of its sequence numbers */
  size_t batch_end; /* the stock covers entries up to this one */
} elh_backlog;

bool elh_backlog_take(elh_backlog *backlog, elh_ref entry, uint64_t hash,
                      bool wanted);

/* Takes a sole writer's entry, or returns false. Then the backlog is empty, and
 * the entry must go into the tree. `indexed` says that Gets won't need it, and
 * then `hash` is its bare key's. */
ELH_INLINE bool elh_backlog_defer(elh_backlog *backlog, elh_ref entry,
                                  bool indexed, uint64_t hash) {
  /* Keys in order are quickest through the finger. One stray key among them
   * misses it twice. */
  enum { ASTRAY = 4 };
  uint64_t sequence =
      elh_sequence_of(elh_entry_key(elh_pool_at(backlog->tree->pool, entry)));
  bool highest = sequence > backlog->highest;
  if (highest) backlog->highest = sequence;
  /* Only an insert into the tree resets this, so nothing can be waiting. */
  if (backlog->tree->finger.astray < ASTRAY) return false;
  return elh_backlog_take(
      backlog, entry, hash,
      indexed && highest &&
          sequence >
              atomic_load_explicit(&backlog->floor, memory_order_relaxed));
}

/* Call this before a concurrent writer's entry goes into the tree. */
void elh_backlog_bypass(elh_backlog *backlog, const char *entry);

void elh_backlog_order(elh_backlog *backlog);

/* Acquire pairs with the store that follows a batch's last insert. */
ELH_INLINE bool elh_backlog_is_empty(elh_backlog *backlog) {
  size_t added = atomic_load_explicit(&backlog->added, memory_order_acquire);
  return atomic_load_explicit(&backlog->ordered, memory_order_acquire) >= added;
}

/* Afterwards the tree has every entry that was added before. Thread-safe. */
ELH_INLINE void elh_backlog_settle(elh_backlog *backlog) {
  if (ELH_UNLIKELY(!elh_backlog_is_empty(backlog))) elh_backlog_order(backlog);
}

#endif
