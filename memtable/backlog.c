#include "memtable/backlog.h"

/* A small tree is in cache, and has little to gain. */
enum { FEWEST_LEAVES = 48 };

/* Entry number n is at n % ELH_TREE_BATCH. Each word has the entry in its low
 * half. So a reader that is late finds another real entry, and a leaf that is
 * recorded late matches none. */
typedef struct elh_waiting {
  _Atomic uint64_t cells[ELH_TREE_BATCH];  /* with the sum of its key */
  _Atomic uint64_t leaves[ELH_TREE_BATCH]; /* with its leaf's low 32 bits */
  elh_fingers fingers;
} elh_waiting;

ELH_INLINE const char *entry_of(const elh_backlog *backlog, uint64_t cell) {
  return elh_pool_at(backlog->tree->pool, (elh_ref)cell);
}

/* A key that is damaged in the tree stays in its place, where a checked read
 * meets it. One that is damaged here would be put elsewhere, so it is summed
 * before and after. RocksDB doesn't tell a memtable whether reads are checked,
 * so the sum is a plain one, which vectors make cheap. */
ELH_INLINE uint64_t cell_for(const elh_backlog *backlog, elh_ref entry) {
  typedef uint64_t words __attribute__((vector_size(32)));
  elh_key key = elh_entry_key(entry_of(backlog, entry));
  const char *at = key.data;
  const char *tag = at + key.size - ELH_TAG_BYTES;
  uint64_t sum = elh_load64(tag) + key.size;
  if (at + 2 * sizeof(words) <= tag) {
    words sums = {0};
    for (words some; at + sizeof some <= tag; at += sizeof some) {
      memcpy(&some, at, sizeof some);
      sums += some;
    }
    sum += sums[0] + 3 * sums[1] + 5 * sums[2] + 7 * sums[3];
  }
  for (; at < tag; at += 8) sum += sum + sum + elh_load64(at);
  return sum * ELH_GOLDEN >> 32 << 32 | entry;
}

ELH_INLINE elh_ref checked(elh_backlog *backlog, uint64_t cell) {
  if (ELH_UNLIKELY(cell_for(backlog, (elh_ref)cell) != cell))
    atomic_store(&backlog->damaged, true);
  return (elh_ref)cell;
}

ELH_INLINE uint64_t cell_at(const elh_backlog *backlog, size_t number) {
  return atomic_load(&backlog->waiting->cells[number % ELH_TREE_BATCH]);
}

bool elh_backlog_take(elh_backlog *backlog, elh_ref entry) {
  assert(elh_sequence_of(elh_entry_key(entry_of(backlog, entry))) ==
         backlog->highest);
  if (ELH_UNLIKELY(!backlog->waiting)) {
    elh_tree *tree = backlog->tree;
    if (atomic_load(&tree->splits) < FEWEST_LEAVES) return false;
    backlog->waiting = elh_pool_allocate(tree->pool, sizeof(elh_waiting),
                                         _Alignof(elh_waiting));
    if (!backlog->waiting) return false;
  }
  elh_span span = elh_backlog_span(backlog);
  if (span.end - span.begin == ELH_TREE_BATCH) return false;
  atomic_store_explicit(&backlog->waiting->cells[span.end % ELH_TREE_BATCH],
                        cell_for(backlog, entry), memory_order_release);
  atomic_store_explicit(&backlog->added, span.end + 1, memory_order_release);
  return true;
}

bool elh_backlog_order(elh_backlog *backlog) {
  elh_lock_acquire(&backlog->lock);
  elh_span span = elh_backlog_span(backlog);
  size_t count = span.end - span.begin;
  size_t done = 0;
  if (count > 0) {
    elh_ref entries[ELH_TREE_BATCH];
    for (size_t i = 0; i < count; i++)
      entries[i] = checked(backlog, cell_at(backlog, span.begin + i));
    atomic_store(&backlog->started, span.end);
    done = elh_tree_insert_batch(backlog->tree, &backlog->waiting->fingers,
                                 entries, count);
    atomic_store_explicit(&backlog->ordered, span.begin + done,
                          memory_order_release);
  }
  elh_lock_release(&backlog->lock);
  return done == count;
}

static ELH_NOINLINE uint64_t find_leaf(elh_backlog *backlog, uint64_t cell) {
  elh_key key = elh_entry_key(entry_of(backlog, checked(backlog, cell)));
  elh_backlog_pause(backlog, elh_sequence_of(key));
  elh_place place = elh_place_of(&backlog->tree->pool->host, key, true);
  elh_node *leaf = NULL;
  unsigned version = 0;
  elh_page_unpin(elh_tree_pin_place(backlog->tree, &place, &leaf, &version));
  return (uint64_t)(uintptr_t)leaf << 32 | (elh_ref)cell;
}

size_t elh_backlog_near(elh_backlog *backlog, elh_span span,
                        const elh_node *leaf, elh_ref entries[ELH_TREE_BATCH]) {
  assert(span.begin < span.end && span.end - span.begin <= ELH_TREE_BATCH);
  _Atomic uint64_t *leaves = backlog->waiting->leaves;
  uint32_t near = 0;
  _Static_assert(ELH_TREE_BATCH <= 32, "each cell has a bit of `near`");
  for (size_t n = span.begin; n < span.end; n++) {
    size_t at = n % ELH_TREE_BATCH;
    uint64_t cell = cell_at(backlog, at);
    uint64_t known = atomic_load(&leaves[at]);
    if (ELH_UNLIKELY((elh_ref)known != (elh_ref)cell)) {
      known = find_leaf(backlog, cell);
      atomic_store(&leaves[at], known);
    }
    if (ELH_UNLIKELY(known >> 32 == (uint32_t)(uintptr_t)leaf))
      near |= 1U << at;
  }
  /* After that loop: once ordering has started, those leaves may have split. */
  size_t started = elh_min(atomic_load(&backlog->started), span.end);
  for (size_t n = span.begin; ELH_UNLIKELY(n < started); n++)
    near |= 1U << n % ELH_TREE_BATCH;
  size_t count = 0;
  for (; near; near &= near - 1)
    entries[count++] =
        checked(backlog, cell_at(backlog, (size_t)__builtin_ctz(near)));
  /* A cell is used again only after this has moved. */
  return atomic_load(&backlog->ordered) == span.begin ? count : SIZE_MAX;
}

size_t elh_backlog_count(elh_backlog *backlog, elh_place *first,
                         elh_place *end) {
  const elh_memtable_host *host = &backlog->tree->pool->host;
  elh_span span = elh_backlog_span(backlog);
  size_t count = 0;
  for (size_t n = span.begin; n < span.end; n++) {
    const char *entry = entry_of(backlog, cell_at(backlog, n));
    count +=
        !elh_precedes(host, entry, first) && elh_precedes(host, entry, end);
  }
  return count;
}
