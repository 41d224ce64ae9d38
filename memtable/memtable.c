#include "memtable/memtable.h"

#include <stdlib.h>

#include "memtable/index.h"

struct elh_memtable {
  elh_pool pool;
  elh_index index;
  elh_tree tree;
  elh_backlog backlog;
};

elh_memtable *elh_memtable_create(const elh_memtable_host *host) {
  elh_memtable *memtable = calloc(1, sizeof *memtable);
  if (!memtable) return NULL;
  elh_pool_init(&memtable->pool, host);
  memtable->tree.pool = memtable->tree.supply.pool = &memtable->pool;
  memtable->backlog.tree = memtable->index.tree = &memtable->tree;
  memtable->index.backlog = &memtable->backlog;
  atomic_init(&memtable->index.due, host->hashable);
  return memtable;
}

void elh_memtable_destroy(elh_memtable *memtable) {
  if (memtable) elh_pool_release(&memtable->pool);
  free(memtable);
}

size_t elh_memtable_own_memory(const elh_memtable *memtable) {
  return sizeof *memtable + atomic_load(&memtable->pool.heap_bytes);
}

void elh_memtable_cursor(elh_memtable *memtable, elh_cursor *cursor) {
  elh_cursor_init(cursor, &memtable->backlog);
}

/* The index comes last: whoever finds an entry there may go on from it in the
 * tree. */
ELH_INLINE elh_status insert(elh_memtable *memtable, const char *entry,
                             elh_writers writers, elh_finger *finger) {
  elh_tree *tree = &memtable->tree;
  elh_backlog *backlog = &memtable->backlog;
  elh_ref ref = elh_pool_refer(&memtable->pool, entry);
  if (ELH_UNLIKELY(!ref)) return ELH_NO_MEMORY;
  uint64_t sequence = elh_sequence_of(elh_entry_key(entry));
  elh_early_hash early = {0};
  if (writers == ELH_MANY_WRITERS) {
    elh_backlog_pause(backlog, sequence);
    if (elh_tree_is_scattered(tree))
      early = elh_index_prefetch(&memtable->index, entry);
  } else if (elh_backlog_defer(backlog, ref, sequence, !finger)) {
    elh_index_add(&memtable->index, ref, early, writers);
    return ELH_OK;
  }
  if (!elh_backlog_is_empty(backlog) && !elh_backlog_order(backlog))
    return ELH_NO_MEMORY;
  bool unindexed = false;
  elh_status status = elh_tree_insert(
      tree, ref, writers, finger ? finger : &tree->finger, &unindexed);
  if (status == ELH_OK && !unindexed)
    elh_index_add(&memtable->index, ref, early, writers);
  return status;
}

#ifndef NDEBUG
/* Relaxed, or it would hide races from TSan. */
ELH_INLINE int count_inserts(elh_memtable *memtable, short change) {
  return atomic_fetch_add_explicit(&memtable->backlog.inserting, change,
                                   memory_order_relaxed);
}
#endif

elh_status elh_memtable_insert(elh_memtable *memtable, const char *entry,
                               elh_writers writers, elh_finger *finger) {
  assert(finger || writers == ELH_SOLE_WRITER);
  assert(count_inserts(memtable, 1) == 0 || writers == ELH_MANY_WRITERS);
  elh_status status = insert(memtable, entry, writers, finger);
  assert(count_inserts(memtable, -1) == 1 || writers == ELH_MANY_WRITERS);
  return status;
}

static ELH_NOINLINE void visit_from(elh_memtable *memtable, elh_key key,
                                    bool after, void *argument,
                                    bool (*visit)(void *, const char *)) {
  elh_cursor cursor;
  elh_memtable_cursor(memtable, &cursor);
  (after ? elh_cursor_seek_after : elh_cursor_seek)(&cursor, key);
  while (elh_cursor_entry(&cursor) &&
         visit(argument, elh_cursor_entry(&cursor)))
    elh_cursor_next(&cursor);
}

void elh_memtable_get(elh_memtable *memtable, elh_key key, void *argument,
                      bool (*visit)(void *argument, const char *entry)) {
  const elh_memtable_host *host = &memtable->pool.host;
  const char *entry = NULL;
  if (!elh_index_find(&memtable->index, elh_bare_key(host, key), &entry) ||
      (entry && elh_compare_versions(host, entry, key) < 0)) {
    visit_from(memtable, key, false, argument, visit);
  } else if (entry && visit(argument, entry)) {
    visit_from(memtable, elh_entry_key(entry), true, argument, visit);
  }
}

size_t elh_memtable_estimate(elh_memtable *memtable, elh_key first,
                             elh_key end) {
  const elh_memtable_host *host = &memtable->pool.host;
  elh_place from = elh_place_of(host, first, false);
  elh_place to = elh_place_of(host, end, false);
  size_t count = elh_tree_estimate(&memtable->tree, &from, &to);
  if (count >= 32UL * ELH_TREE_BATCH) return count; /* the rest can't matter */
  return count + elh_backlog_count(&memtable->backlog, &from, &to);
}

const char *elh_memtable_draw(elh_memtable *memtable, uint64_t *random) {
  return elh_tree_draw(&memtable->tree, random);
}

bool elh_memtable_plan(elh_memtable *memtable, elh_plan *plan) {
  const elh_generation *generation = atomic_load(&memtable->index.current);
  if (!generation || !atomic_load(&generation->complete)) return false;
  *plan = generation->plan;
  return true;
}
