#include "memtable/index.h"

#include <stdlib.h>

#include "memtable/cursor.h"
#include "trainer/greedy.h"

enum {
  LARGE_LEAVES = 17, /* about 3,000 entries */
  SAMPLE_KEYS = 2048,
  /* Shorter keys hash whole as quickly, and then no later key can collide. */
  WORTH_LEARNING = 48,
  /* Bytes beside an entry, and how far the sum may pass the skip list's. */
  TREE_BYTES = 10,
  INDEX_BYTES = 8,
  SKIP_LIST_BYTES = 11,
  MOST_PERCENT = 112,
  /* A step of filling ends at whichever comes first. */
  STEP_ENTRIES = 512,
  STEP_BYTES = 1 << 18
};

static elh_generation *make_generation(elh_index *index, const elh_plan *plan) {
  elh_pool *pool = index->tree->pool;
  elh_generation *next =
      elh_pool_allocate(pool, sizeof *next, _Alignof(elh_generation));
  if (!next || !elh_hash_pages_init(&next->table, pool, plan)) return NULL;
  next->plan = *plan;
  return next;
}

/* An entry's bytes, and the same with the skip list's padding and links. */
static void add_sizes(const char *entry, size_t *bare, size_t *in_skip_list) {
  elh_key key = elh_entry_key(entry);
  elh_key value = elh_entry_key((const char *)key.data + key.size);
  size_t size = (size_t)((const char *)value.data - entry) + value.size;
  *bare += size;
  *in_skip_list += elh_divide_up(size, 8) * 8 + SKIP_LIST_BYTES;
}

/* Asks for enough entropy to grow far beyond the tree's first keys. NULL if the
 * index would make flushes much more frequent than the skip list's. */
static ELH_NOINLINE elh_generation *learn(elh_index *index) {
  const elh_memtable_host *host = &index->tree->pool->host;
  elh_key *keys = malloc(SAMPLE_KEYS * sizeof *keys);
  if (!keys) return make_generation(index, &(elh_plan){0});
  size_t count = 0;
  size_t bytes = 0;
  size_t ours = 0;
  size_t stock = 0;
  elh_cursor cursor;
  elh_cursor_init(&cursor, index->backlog);
  for (elh_cursor_first(&cursor); cursor.entry && count < SAMPLE_KEYS;
       elh_cursor_next(&cursor)) {
    add_sizes(cursor.entry, &ours, &stock);
    elh_key key = elh_entry_bare_key(host, cursor.entry);
    bool is_new = count == 0 || !elh_key_equal(keys[count - 1], key);
    ours += is_new ? TREE_BYTES + INDEX_BYTES : TREE_BYTES;
    if (!is_new) continue;
    keys[count++] = key;
    bytes += key.size;
  }
  elh_plan plan = {0};
  if (bytes >= WORTH_LEARNING * count)
    plan = elh_fit_plan(keys, count, &plan, elh_entropy_for_table(64 * count));
  free(keys);
  if (host->order != ELH_ORDER_UNKNOWN && 100 * ours > MOST_PERCENT * stock)
    return NULL;
  return make_generation(index, &plan);
}

/* Drops an index that lacks an entry. Every writer that finds it so drops it
 * before it returns, and the first goes on to make a successor. */
static ELH_NOINLINE void abandon(elh_index *index, elh_generation *failed,
                                 elh_status why) {
  bool plan_to_blame = why == ELH_UNSUPPORTED && failed->plan.count > 0;
  if (atomic_compare_exchange_strong(&index->current, &failed, NULL) &&
      plan_to_blame) {
    atomic_store(&index->current, make_generation(index, &(elh_plan){0}));
  }
}

ELH_INLINE bool is_left_out(elh_index *index, const char *entry) {
  return !elh_tree_side_of(index->tree,
                           elh_entry_bare_key(&index->tree->pool->host, entry));
}

/* Copies the next entries from the tree, unless another writer is at it. */
static ELH_NOINLINE void fill_some(elh_index *index, elh_generation *generation,
                                   elh_writers writers) {
  if (atomic_load(&generation->filling) ||
      atomic_exchange(&generation->filling, true))
    return;
  elh_cursor cursor;
  elh_cursor_init(&cursor, index->backlog);
  if (generation->copied) {
    elh_cursor_seek_after(&cursor, elh_entry_key(generation->copied));
  } else {
    elh_cursor_first(&cursor);
  }
  elh_hash_pages *table = &generation->table;
  for (size_t done = 0, bytes = 0;
       cursor.entry && done < STEP_ENTRIES && bytes < STEP_BYTES;
       done++, elh_cursor_next(&cursor)) {
    generation->copied = cursor.entry;
    if (is_left_out(index, cursor.entry)) continue;
    bytes += elh_entry_key(cursor.entry).size;
    elh_status status =
        elh_hash_pages_add(table, elh_hash_pages_hash_of(table, cursor.entry),
                           cursor.ref, writers);
    if (status != ELH_OK) {
      abandon(index, generation, status);
      return;
    }
  }
  if (!cursor.entry) atomic_store(&generation->complete, true);
  atomic_store(&generation->filling, false);
}

elh_early_hash elh_index_prefetch(elh_index *index, const char *entry) {
  elh_early_hash early = {atomic_load(&index->current), 0};
  if (!early.generation) return early;
  early.hash = elh_hash_pages_hash_of(&early.generation->table, entry);
  elh_hash_pages_prefetch(&early.generation->table, early.hash);
  return early;
}

#ifndef NDEBUG
/* For an assertion. A program's own comparator isn't troubled with it, and nor
 * is the backlog, which a search would pause. */
static bool can_be_found(elh_index *index, const char *entry) {
  if (index->tree->pool->host.order == ELH_ORDER_UNKNOWN ||
      !elh_backlog_is_empty(index->backlog))
    return true;
  elh_cursor cursor;
  elh_cursor_init(&cursor, index->backlog);
  elh_cursor_seek(&cursor, elh_entry_key(entry));
  return elh_cursor_entry(&cursor) == entry;
}
#endif

void elh_index_add(elh_index *index, elh_ref ref, elh_early_hash early,
                   elh_writers writers) {
  const char *entry = elh_pool_at(index->tree->pool, ref);
  assert(can_be_found(index, entry));
  if (is_left_out(index, entry)) return;
  if (ELH_UNLIKELY(atomic_load(&index->due)) &&
      atomic_load(&index->tree->splits) >= LARGE_LEAVES &&
      atomic_exchange(&index->due, false))
    atomic_store(&index->current, learn(index));
  elh_generation *generation = atomic_load(&index->current);
  if (!generation) return;
  uint64_t hash = generation == early.generation
                      ? early.hash
                      : elh_hash_pages_hash_of(&generation->table, entry);
  elh_status status =
      writers == ELH_SOLE_WRITER
          ? elh_recent_add(&generation->recent, &generation->table, hash, ref)
          : elh_hash_pages_add(&generation->table, hash, ref, writers);
  if (ELH_UNLIKELY(status != ELH_OK)) {
    abandon(index, generation, status);
  } else if (ELH_UNLIKELY(!atomic_load(&generation->complete))) {
    fill_some(index, generation, writers);
  }
}

bool elh_index_find(elh_index *index, elh_key bare, const char **entry) {
  const elh_generation *generation = atomic_load(&index->current);
  if (!generation || !atomic_load(&generation->complete) ||
      elh_tree_side_of(index->tree, bare) == 0)
    return false;
  const elh_pool *pool = generation->table.pool;
  uint64_t hash = elh_hash_pages_hash(&generation->table, bare);
  const char *recent = NULL;
  if (!elh_recent_find(&generation->recent, pool, hash, bare, &recent) ||
      !elh_hash_pages_find(&generation->table, hash, bare, entry))
    return false;
  if (ELH_UNLIKELY(recent)) {
    bool found = *entry && elh_entry_has_key(&pool->host, *entry, bare);
    *entry = elh_newer_of(&pool->host, found ? *entry : NULL, recent);
  }
  return true;
}
