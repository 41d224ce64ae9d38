/* Each writer, and each of RocksDB's hints, has a finger on the leaf of its
 * last entry, and each leaf knows where its last entry went. So an entry that
 * follows another needs two comparisons, and one that lands near it no descent.
 *
 * The tree's `locality` rises with each entry that goes to its finger's leaf,
 * and falls faster with each that doesn't. It decides two things.
 *
 * - At zero, trying a finger would miss the cache for nothing. Entries descend
 *   instead, and a sole writer's do so in batches.
 * - At the top, hashing would be most of an insert's cost. The leaves that are
 *   being written then join the unindexed range, where Gets search the tree. */
#include "memtable/insert.h"

/* Runs of four keys reach the top, and random keys in a small tree don't. */
enum { MISS_COST = 2, TOP_LOCALITY = 1024 };

static size_t spare_list_for(const elh_node *node, elh_writers writers) {
  return writers == ELH_SOLE_WRITER
             ? 0
             : elh_reduce((uintptr_t)node * ELH_GOLDEN, ELH_SPARE_LISTS);
}

/* Starts a level, unless another writer does. False if memory ran out. A root's
 * first merge is long in coming, so it abbreviates as the last root did. */
static ELH_NOINLINE bool plant(elh_tree *tree, size_t height,
                               elh_abbreviator by) {
  elh_node *node = elh_supply_node(&tree->supply);
  elh_page *page = node ? elh_supply_new_page(&tree->supply, 0) : NULL;
  if (!page) return false;
  elh_page_init(page, height);
  page->abbreviator = by;
  page->abbreviator.known = 0;
  atomic_init(&node->page, page);
  elh_node *none = NULL;
  if (!atomic_compare_exchange_strong(&tree->first[height], &none, node))
    elh_supply_give_back(&tree->supply, 0, page);
  return true;
}

/* What became of a node that was added to. */
typedef struct outcome {
  elh_node *holder;   /* of the new item */
  elh_node *split;    /* a new node that follows it, or NULL */
  elh_abbreviator by; /* if so, what served both */
} outcome;

/* Gives a node with a full tail a new page. */
static ELH_NOINLINE bool replace_page(elh_tree *tree, elh_node *node,
                                      elh_rank rank, elh_ref item, size_t list,
                                      outcome *out) {
  elh_page *old = atomic_load(&node->page);
  elh_merged merged;
  elh_page_merge(old, rank, item, &merged);
  elh_page *left = elh_supply_page(&tree->supply, merged.cut, list);
  if (!left) return false;
  elh_node *next = old->next;
  if (merged.cut < merged.count) {
    next = elh_supply_node(&tree->supply);
    elh_page *right =
        next ? elh_supply_page(&tree->supply, merged.count - merged.cut, list)
             : NULL;
    if (!right) {
      elh_supply_give_back(&tree->supply, list, left);
      return false;
    }
    next->low =
        elh_item_entry(tree->pool, old->height, merged.items[merged.cut]);
    elh_page_fill(tree->pool, &merged, merged.cut, merged.count, next->low,
                  old->next, right);
    atomic_init(&next->page, right);
    out->split = next;
    out->by = old->abbreviator;
    if (merged.at >= merged.cut) out->holder = next;
  }
  elh_page_fill(tree->pool, &merged, 0, merged.cut, node->low, next, left);
  atomic_store(&node->page, left);
  atomic_fetch_add(&node->version, 1);
  /* Branches are read with no pin. Leaving theirs costs a byte an entry. */
  if (old->height == 0) elh_supply_give_back(&tree->supply, list, old);
  return true;
}

/* REQUIRES: the caller is the node's one writer, and the place is in it. */
ELH_INLINE elh_status add_to_node(elh_tree *tree, elh_node *node, elh_rank rank,
                                  elh_ref item, elh_writers writers,
                                  outcome *out) {
  assert(writers == ELH_SOLE_WRITER || node->lock != ELH_UNLOCKED);
  assert(rank.order == elh_page_order(node->page));
  out->holder = node;
  out->split = NULL;
  if (ELH_LIKELY(elh_tail_count(rank.order) < ELH_TAIL)) {
    elh_page_append(atomic_load(&node->page), rank, item, writers);
  } else if (!replace_page(tree, node, rank, item,
                           spare_list_for(node, writers), out)) {
    return ELH_NO_MEMORY;
  }
  return ELH_OK;
}

/* Returns the node that holds the place, locked if there are many writers. Only
 * a node's writer replaces its page, so it needs no pin. */
ELH_INLINE elh_node *claim_node(elh_tree *tree, elh_path path, elh_place *place,
                                elh_writers writers) {
  for (elh_node *node = path.node;;) {
    if (writers == ELH_MANY_WRITERS) elh_lock_acquire(&node->lock);
    const elh_page *page = atomic_load(&node->page);
    if (ELH_LIKELY(!is_beyond(tree, page, place, path.bound))) return node;
    elh_node *next = page->next;
    if (writers == ELH_MANY_WRITERS) elh_lock_release(&node->lock);
    node = next;
  }
}

static elh_node *find_and_claim(elh_tree *tree, size_t height, elh_place *place,
                                elh_writers writers) {
  elh_path path = descend(tree, place, height);
  prefetch_page(path.node, sizeof(elh_page) + ELH_BASE * sizeof(int32_t));
  return claim_node(tree, path, place, writers);
}

ELH_INLINE elh_rank rank_in(elh_tree *tree, elh_node *node, elh_place *place) {
  return elh_page_find(tree->pool, atomic_load(&node->page), place);
}

/* Tells the levels above of a new leaf. If memory runs out, searches reach it
 * through the one before it. */
static ELH_NOINLINE void link_leaf(elh_tree *tree, outcome *out) {
  atomic_fetch_add_explicit(&tree->splits, 1, memory_order_relaxed);
  for (size_t height = 1; out->split && height < ELH_TREE_LEVELS; height++) {
    elh_ref child = elh_pool_refer(tree->pool, out->split);
    if (!child ||
        (!atomic_load(&tree->first[height]) && !plant(tree, height, out->by)))
      return;
    elh_place place =
        elh_place_of(&tree->pool->host, elh_entry_key(out->split->low), true);
    elh_node *node = find_and_claim(tree, height, &place, ELH_MANY_WRITERS);
    add_to_node(tree, node, rank_in(tree, node, &place), child,
                ELH_MANY_WRITERS, out);
    elh_lock_release(&node->lock);
  }
}

/* Finds the place in a leaf, starting from its last entry. False if it lies in
 * another. REQUIRES: the caller is the leaf's one writer. */
ELH_INLINE bool find_from_last(elh_tree *tree, elh_node *leaf, elh_place *place,
                               elh_rank *rank) {
  const elh_pool *pool = tree->pool;
  const elh_memtable_host *host = &pool->host;
  const elh_page *page = atomic_load(&leaf->page);
  prefetch_page(leaf, sizeof *page);
  *rank = elh_page_last(page);
  elh_rank before = *rank;
  const char *last = elh_pool_at(pool, elh_page_pass(page, &before, true));
  bool ascending = elh_precedes(host, last, place);
  if (!ascending) *rank = before;
  elh_ref neighbour =
      ascending ? elh_item_after(page, *rank) : elh_item_before(page, *rank);
  bool beside = !neighbour || elh_precedes(host, elh_pool_at(pool, neighbour),
                                           place) != ascending;
  /* A neighbour on the far side shows that the place is in this leaf. */
  if ((!neighbour || !beside) &&
      (ascending ? is_beyond(tree, page, place, NULL)
                 : leaf->low && !elh_precedes(host, leaf->low, place)))
    return false;
  if (ELH_LIKELY(beside)) {
    rank->abbreviation = elh_abbreviate(host, &page->abbreviator, place->bare);
  } else {
    *rank = elh_page_find(pool, page, place);
  }
  return true;
}

/* Returns the new locality. Writers may lose each other's changes, and at
 * either end they share no store. */
ELH_INLINE unsigned count_locality(elh_tree *tree, bool near) {
  unsigned was = atomic_load_explicit(&tree->locality, memory_order_relaxed);
  size_t now =
      near ? elh_min(was + 1, TOP_LOCALITY) : was - elh_min(was, MISS_COST);
  if (now != was)
    atomic_store_explicit(&tree->locality, (unsigned)now, memory_order_relaxed);
  return (unsigned)now;
}

/* Widens the unindexed range to hold a leaf, and so all that are split off it.
 * Readers load `from` first, so it is stored last. */
static ELH_NOINLINE void stop_indexing(elh_tree *tree, elh_node *leaf) {
  const elh_memtable_host *host = &tree->pool->host;
  elh_page *page = atomic_load(&leaf->page);
  elh_lock_acquire(&tree->lock);
  bool empty = !atomic_load(&tree->unindexed_from);
  if (empty || !page->next ||
      elh_tree_side_of(tree, elh_entry_bare_key(host, page->next->low)) > 0)
    atomic_store(&tree->unindexed_to, page->next);
  if (empty || !leaf->low ||
      elh_tree_side_of(tree, elh_entry_bare_key(host, leaf->low)) < 0)
    atomic_store(&tree->unindexed_from, leaf);
  elh_lock_release(&tree->lock);
  page->unindexed = true;
}

ELH_INLINE elh_status insert(elh_tree *tree, elh_ref entry, elh_writers writers,
                             elh_finger *finger, bool *unindexed) {
  const elh_memtable_host *host = &tree->pool->host;
  elh_place place =
      elh_place_of(host, elh_entry_key(elh_pool_at(tree->pool, entry)), true);
  elh_rank rank;
  elh_node *leaf = elh_tree_is_scattered(tree) ? NULL : *finger;
  if (leaf && writers == ELH_MANY_WRITERS) elh_lock_acquire(&leaf->lock);
  if (!leaf || !find_from_last(tree, leaf, &place, &rank)) {
    if (leaf && writers == ELH_MANY_WRITERS) elh_lock_release(&leaf->lock);
    if (ELH_UNLIKELY(!atomic_load(&tree->first[0])) &&
        !plant(tree, 0, (elh_abbreviator){0}))
      return ELH_NO_MEMORY;
    leaf = find_and_claim(tree, 0, &place, writers);
    rank = rank_in(tree, leaf, &place);
  }
  const elh_page *page = atomic_load(&leaf->page);
  /* A comparator's calls would cost Gets more than the range saves. */
  if (count_locality(tree, leaf == *finger) == TOP_LOCALITY &&
      ELH_UNLIKELY(!page->unindexed) && host->order != ELH_ORDER_UNKNOWN)
    stop_indexing(tree, leaf);
  *unindexed = page->unindexed;
  outcome out = {.holder = leaf};
  elh_status status = place.met
                          ? ELH_EXISTS
                          : add_to_node(tree, leaf, rank, entry, writers, &out);
  if (writers == ELH_MANY_WRITERS) elh_lock_release(&leaf->lock);
  *finger = out.holder;
  if (ELH_UNLIKELY(out.split)) link_leaf(tree, &out);
  return status;
}

elh_status elh_tree_insert(elh_tree *tree, elh_ref entry, elh_writers writers,
                           elh_finger *finger, bool *unindexed) {
  return writers == ELH_SOLE_WRITER
             ? insert(tree, entry, ELH_SOLE_WRITER, finger, unindexed)
             : insert(tree, entry, ELH_MANY_WRITERS, finger, unindexed);
}

/* An entry of a batch, on its way down. */
typedef struct search {
  elh_place place;
  elh_path path;        /* with no node, if it has a finger to try */
  int32_t abbreviation; /* the root's */
  struct elh_stream *stream;
} search;

/* A level at a time. So the searches don't wait for each other, and their cache
 * misses overlap. */
ELH_INLINE void descend_together(elh_tree *tree, size_t level,
                                 search *const *searches, size_t count) {
  const elh_memtable_host *host = &tree->pool->host;
  for (; level > 0; level--) {
    for (size_t i = 0; i < count; i++) {
      search *s = searches[i];
      const elh_page *page = branch_for(tree, &s->path, &s->place);
      s->path =
          step_down(tree, page, elh_page_find(tree->pool, page, &s->place));
    }
    /* Misses of the TLB overlap only if they are a few instructions apart. */
    for (size_t i = 0; i < count; i++)
      __builtin_prefetch(searches[i]->path.node);
    for (size_t i = 0; i < count; i++)
      prefetch_page(searches[i]->path.node, sizeof(elh_page));
  }
  for (size_t i = 0; i < count; i++) {
    const elh_page *page = atomic_load(&searches[i]->path.node->page);
    int32_t value =
        elh_abbreviate(host, &page->abbreviator, searches[i]->place.bare);
    __builtin_prefetch(page->abbreviations + elh_base_stride(page, value));
    /* A full tail means a merge, which reads all of the page. */
    if (ELH_UNLIKELY(elh_tail_count(elh_page_order(page)) == ELH_TAIL))
      prefetch_page(searches[i]->path.node, elh_page_bytes(page->capacity));
  }
}

size_t elh_tree_insert_batch(elh_tree *tree, elh_fingers *fingers,
                             const elh_ref *entries, size_t count) {
  assert(tree->first[0] && count > 0 && count <= ELH_TREE_BATCH);
  const elh_memtable_host *host = &tree->pool->host;
  size_t top = top_level(tree, 0);
  elh_node *root = atomic_load(&tree->first[top]);
  const elh_abbreviator *by = &atomic_load(&root->page)->abbreviator;
  search searches[ELH_TREE_BATCH];
  search *descending[ELH_TREE_BATCH];
  size_t descents = 0;
  for (size_t i = 0; i < count; i++) {
    search *s = &searches[i];
    s->place = elh_place_of(
        host, elh_entry_key(elh_pool_at(tree->pool, entries[i])), true);
    s->place.extends = fingers->extends;
    s->abbreviation = elh_abbreviate(host, by, s->place.bare);
    s->stream = &fingers->streams[elh_reduce(
        (uint32_t)s->abbreviation * ELH_GOLDEN, ELH_COUNT(fingers->streams))];
    bool steady =
        s->stream->steady && s->stream->abbreviation == s->abbreviation;
    s->path = (elh_path){steady ? NULL : root, NULL};
    descending[descents] = s;
    descents += !steady;
    if (steady) prefetch_page(s->stream->leaf, sizeof(elh_page));
  }
  descend_together(tree, top, descending, descents);
  for (size_t i = 0; i < count; i++) {
    search *s = &searches[i];
    elh_node *leaf = s->stream->leaf;
    elh_rank rank;
    if (s->path.node || !find_from_last(tree, leaf, &s->place, &rank)) {
      leaf = s->path.node
                 ? claim_node(tree, s->path, &s->place, ELH_SOLE_WRITER)
                 : find_and_claim(tree, 0, &s->place, ELH_SOLE_WRITER);
      rank = rank_in(tree, leaf, &s->place);
    }
    outcome out;
    if (add_to_node(tree, leaf, rank, entries[i], ELH_SOLE_WRITER, &out) !=
        ELH_OK)
      return i;
    *s->stream = (struct elh_stream){out.holder, s->abbreviation,
                                     leaf == s->stream->leaf};
    count_locality(tree, leaf == tree->finger);
    tree->finger = out.holder;
    fingers->extends = s->place.extends;
    if (ELH_UNLIKELY(out.split)) link_leaf(tree, &out);
  }
  return count;
}
