#include "memtable/backlog.h"

#include "memtable/insert.h"

enum {
  /* The stock is then a quarter of the tree's pages at most, or 4 bytes an
   * entry. A small tree is in cache, and has little to gain. */
  LEAVES_FOR_EACH = 8,
  SMALLEST_BATCH = 4,
  /* Keys in order are quickest through the finger. One stray key among them
   * misses it twice. */
  ASTRAY = 4,
  /* How far the floor is raised. Scans that come less often leave the writer
   * whole batches between them. */
  HOLD_OFF = 4 * ELH_LARGEST_BATCH
};

/* Entry number n is at n - first. */
typedef struct elh_batch {
  size_t first;
  const char *entries[ELH_LARGEST_BATCH];
  uint64_t sums[ELH_LARGEST_BATCH];
  elh_stock stock;
  size_t split_count;
  elh_node *splits[ELH_LARGEST_BATCH];
} elh_batch;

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
static const char *order_waiting(elh_backlog *backlog) {
  const char *last = NULL;
  elh_lock_acquire(&backlog->lock);
  size_t from = atomic_load(&backlog->ordered);
  size_t count = atomic_load(&backlog->added) - from;
  if (count > 0) {
    elh_batch *batch = backlog->batch;
    size_t at = from - batch->first;
    for (size_t i = at; i < at + count; i++) {
      if (sum_of(elh_entry_key(batch->entries[i])) != batch->sums[i])
        atomic_store(&backlog->damaged, true);
    }
    batch->split_count += elh_tree_insert_batch(
        backlog->tree, batch->entries + at, count, &batch->stock,
        batch->splits + batch->split_count);
    last = batch->entries[at + count - 1];
    atomic_store_explicit(&backlog->ordered, from + count,
                          memory_order_release);
  }
  elh_lock_release(&backlog->lock);
  return last;
}

void elh_backlog_order(elh_backlog *backlog) {
  const char *last = order_waiting(backlog);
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
  size_t size =
      elh_min(atomic_load(&tree->splits) / LEAVES_FOR_EACH, ELH_LARGEST_BATCH);
  if (size < SMALLEST_BATCH) return false;
  if (!backlog->batch) {
    backlog->batch =
        elh_pool_allocate(tree->pool, sizeof(elh_batch), _Alignof(elh_batch));
  }
  elh_batch *batch = backlog->batch;
  if (!batch) return false;
  for (size_t i = 0; i < batch->split_count; i++)
    elh_tree_link(tree, batch->splits[i]);
  batch->split_count = 0;
  if (!elh_supply_restock(&tree->supply, &batch->stock, size)) return false;
  batch->first = backlog->batch_end;
  backlog->batch_end += size;
  return true;
}

bool elh_backlog_defer(elh_backlog *backlog, const char *entry, bool indexed) {
  elh_key key = elh_entry_key(entry);
  uint64_t sequence = elh_sequence_of(key);
  elh_finger *finger = &backlog->tree->finger;
  bool wanted =
      indexed && finger->astray >= ASTRAY && sequence > backlog->highest &&
      sequence > atomic_load_explicit(&backlog->floor, memory_order_relaxed);
  backlog->highest = elh_max(backlog->highest, sequence);
  size_t added = atomic_load_explicit(&backlog->added, memory_order_relaxed);
  if (!wanted || added == backlog->batch_end) {
    /* The entry after a batch tries the finger, in case a stretch has begun. */
    if (!elh_backlog_is_empty(backlog)) {
      finger->entry = order_waiting(backlog);
      return false;
    }
    if (!wanted || !start_batch(backlog)) return false;
  }
  elh_batch *batch = backlog->batch;
  batch->entries[added - batch->first] = entry;
  batch->sums[added - batch->first] = sum_of(key);
  atomic_store_explicit(&backlog->added, added + 1, memory_order_release);
  return true;
}
