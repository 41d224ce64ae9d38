#include "memtable/backlog.h"

#include "memtable/insert.h"

enum {
  /* A small tree is in cache, and has little to gain. */
  FEWEST_LEAVES = 48,
  SMALLEST_BATCH = 8,
  /* A batch grows by one for this many, so the stock takes about half a byte
   * an entry. */
  LEAVES_FOR_EACH = 96,
  /* How far the floor is raised. Scans that come less often leave the writer
   * whole batches between them. */
  HOLD_OFF = 4 * ELH_LARGEST_BATCH
};

/* Entry number n is at n - first. */
typedef struct elh_waiting {
  size_t first;
  uint64_t sums[ELH_LARGEST_BATCH];
  elh_batch batch;
} elh_waiting;

/* A key that is damaged in the tree stays in its place, where a checked read
 * meets it. One that is damaged here would be put elsewhere, so it is summed
 * before and after. */
ELH_INLINE uint64_t sum_of(elh_key key) {
  const char *bytes = key.data;
  uint64_t sum = elh_load64(bytes + key.size - ELH_TAG_BYTES) + key.size;
  for (size_t at = 0; at + ELH_TAG_BYTES < key.size; at += 8)
    sum += sum + sum + elh_load64(bytes + at);
  return sum;
}

static void raise_floor(elh_backlog *backlog, uint64_t sequence) {
  uint64_t floor = atomic_load(&backlog->floor);
  while (floor < sequence && !atomic_compare_exchange_weak(
                                 &backlog->floor, &floor, sequence + HOLD_OFF))
    continue;
}

/* Returns the last entry that it ordered, or NULL. */
static const char *order_waiting(elh_backlog *backlog, bool may_allocate) {
  const elh_pool *pool = backlog->tree->pool;
  const char *last = NULL;
  elh_lock_acquire(&backlog->lock);
  size_t from = atomic_load(&backlog->ordered);
  size_t count = atomic_load(&backlog->added) - from;
  if (count > 0) {
    elh_waiting *waiting = backlog->waiting;
    elh_batch *batch = &waiting->batch;
    size_t at = from - waiting->first;
    for (size_t i = at; i < at + count; i++) {
      if (sum_of(elh_entry_key(elh_pool_at(pool, batch->entries[i]))) !=
          waiting->sums[i])
        atomic_store(&backlog->damaged, true);
    }
    batch->stock.only = !may_allocate;
    elh_tree_insert_batch(backlog->tree, batch, at, count);
    last = elh_pool_at(pool, batch->entries[at + count - 1]);
    atomic_store_explicit(&backlog->ordered, from + count,
                          memory_order_release);
  }
  elh_lock_release(&backlog->lock);
  return last;
}

void elh_backlog_order(elh_backlog *backlog) {
  const char *last = order_waiting(backlog, false);
  if (last) raise_floor(backlog, elh_sequence_of(elh_entry_key(last)));
}

void elh_backlog_bypass(elh_backlog *backlog, const char *entry) {
  raise_floor(backlog, elh_sequence_of(elh_entry_key(entry)));
  elh_backlog_settle(backlog);
}

/* False if the tree is too small, or memory ran out.
 * REQUIRES: the backlog is empty, so no other thread is using the batch. */
static ELH_NOINLINE bool start_batch(elh_backlog *backlog) {
  elh_tree *tree = backlog->tree;
  size_t leaves = atomic_load(&tree->splits);
  if (leaves < FEWEST_LEAVES) return false;
  size_t size =
      elh_min(SMALLEST_BATCH + leaves / LEAVES_FOR_EACH, ELH_LARGEST_BATCH);
  if (!backlog->waiting) {
    backlog->waiting = elh_pool_allocate(tree->pool, sizeof(elh_waiting),
                                         _Alignof(elh_waiting));
    if (!backlog->waiting) return false;
  }
  elh_batch *batch = &backlog->waiting->batch;
  for (size_t i = 0; i < batch->split_count; i++)
    elh_tree_link(tree, batch->splits[i]);
  batch->split_count = 0;
  if (!elh_supply_restock(&tree->supply, &batch->stock, size)) return false;
  backlog->waiting->first = backlog->batch_end;
  backlog->batch_end += size;
  return true;
}

bool elh_backlog_take(elh_backlog *backlog, elh_ref entry, uint64_t hash,
                      bool wanted) {
  size_t added = atomic_load_explicit(&backlog->added, memory_order_relaxed);
  if (!wanted || added == backlog->batch_end) {
    /* The entry after a batch tries the finger, in case a stretch has begun. */
    if (!elh_backlog_is_empty(backlog)) {
      backlog->tree->finger.entry = order_waiting(backlog, true);
      return false;
    }
    if (!wanted || !start_batch(backlog)) return false;
  }
  elh_waiting *waiting = backlog->waiting;
  size_t at = added - waiting->first;
  waiting->batch.entries[at] = entry;
  waiting->batch.hashes[at] = (uint32_t)hash;
  waiting->sums[at] =
      sum_of(elh_entry_key(elh_pool_at(backlog->tree->pool, entry)));
  atomic_store_explicit(&backlog->added, added + 1, memory_order_release);
  return true;
}
