#include "memtable/tree.h"

/* ---- Reusing pages ----
 * A reader pins a page and then checks that it is still the leaf's. A writer
 * replaces a page and then checks that it has no pins. All four steps are
 * sequentially consistent, so one of the two sees the other. */

elh_page *elh_leaf_pin(elh_node *leaf) {
  for (;;) {
    elh_page *page = atomic_load(&leaf->page);
    atomic_fetch_add(&page->pins, 1);
    if (ELH_LIKELY(atomic_load(&leaf->page) == page)) return page;
    elh_page_unpin(page);
  }
}

static size_t spare_list_for(const elh_node *node, elh_writers writers) {
  return writers == ELH_SOLE_WRITER
             ? 0
             : elh_reduce((uintptr_t)node * ELH_GOLDEN, ELH_SPARE_LISTS);
}

static void give_back(elh_tree *tree, size_t list, elh_page *page) {
  _Atomic(elh_page *) *head = &tree->spares[list].pages;
  page->spare = atomic_load(head);
  while (!atomic_compare_exchange_weak(head, &page->spare, page)) continue;
}

/* Takes a whole list and returns the rest, since popping one page could take a
 * stale link for a current one. */
static elh_page *take_spare(elh_tree *tree, size_t list) {
  _Atomic(elh_page *) *head = &tree->spares[list].pages;
  if (!atomic_load_explicit(head, memory_order_relaxed)) return NULL;
  elh_page *taken = NULL;
  for (elh_page *page = atomic_exchange(head, NULL), *next; page; page = next) {
    next = page->spare;
    if (!taken && atomic_load(&page->pins) == 0) {
      taken = page;
    } else {
      give_back(tree, list, page);
    }
  }
  return taken;
}

static elh_page *new_page(elh_tree *tree) {
  return elh_pool_allocate(tree->pool, sizeof(elh_page), ELH_CACHE_LINE);
}

static elh_page *take_page(elh_tree *tree, size_t list) {
  for (size_t i = 0; i < ELH_SPARE_LISTS; i++) {
    elh_page *page = take_spare(tree, (list + i) % ELH_SPARE_LISTS);
    if (page) return page;
  }
  return new_page(tree);
}

/* Every search reads a node, so they are made side by side, in batches that
 * grow with the tree. A writer that finds the batch taken makes another, and
 * one of the two is then dropped. */
static elh_node *new_node(elh_tree *tree) {
  enum { MOST = 80 };
  static const char end_of_batch;
  elh_node *node = atomic_exchange(&tree->unused_nodes, NULL);
  if (!node) {
    size_t count = elh_min(atomic_load(&tree->splits) / 4 + 1, MOST);
    node =
        elh_pool_allocate(tree->pool, count * sizeof *node, _Alignof(elh_node));
    if (!node) return NULL;
    node[count - 1].low = &end_of_batch;
  }
  if (!node->low) atomic_store(&tree->unused_nodes, node + 1);
  node->low = NULL;
  return node;
}

/* ---- Searching ---- */

/* A node of some level, and what the search for it has shown. */
typedef struct elh_path {
  elh_node *node;  /* at or before the place's; NULL if the level is empty */
  elh_node *bound; /* a node that is known to lie beyond the place, or NULL */
} elh_path;

/* Whether the place lies in a later node. Usually the next is `bound`, and no
 * key need be read. */
ELH_INLINE bool is_beyond(const elh_tree *tree, const elh_page *page,
                          elh_place *place, const elh_node *bound) {
  return page->next && page->next != bound &&
         (!place || elh_precedes(&tree->pool->host, page->next->low, place));
}

static size_t top_level(elh_tree *tree, size_t least) {
  size_t top = least;
  while (top + 1 < ELH_TREE_LEVELS && atomic_load(&tree->first[top + 1])) top++;
  return top;
}

/* Moves along a level of branches to the page that holds the place. */
ELH_INLINE const elh_page *branch_for(elh_tree *tree, elh_path path,
                                      elh_place *place) {
  const elh_page *page = atomic_load(&path.node->page);
  while (ELH_UNLIKELY(is_beyond(tree, page, place, path.bound)))
    page = atomic_load(&page->next->page);
  return page;
}

ELH_INLINE elh_path step_down(elh_tree *tree, const elh_page *page,
                              elh_rank rank) {
  elh_node *child = elh_item_before(page, rank);
  return (elh_path){child ? child : atomic_load(&tree->first[page->height - 1]),
                    elh_item_after(page, rank)};
}

static elh_path descend(elh_tree *tree, elh_place *place, size_t height) {
  size_t level = top_level(tree, height);
  elh_path path = {atomic_load(&tree->first[level]), NULL};
  for (; level > height; level--) {
    const elh_page *page = branch_for(tree, path, place);
    path = step_down(tree, page,
                     place ? elh_page_find(&tree->pool->host, page, place)
                           : elh_page_end(page));
  }
  return path;
}

ELH_INLINE void prefetch_page(elh_node *node, size_t bytes) {
  const char *likely = (const char *)atomic_load(&node->page);
  for (size_t at = 0; at < bytes; at += ELH_CACHE_LINE)
    __builtin_prefetch(likely + at);
}

elh_page *elh_tree_pin_place(elh_tree *tree, elh_place *place, elh_node **leaf,
                             unsigned *version) {
  elh_path path = descend(tree, place, 0);
  if (!path.node) return NULL;
  prefetch_page(path.node, sizeof(elh_page));
  for (*leaf = path.node;;) {
    *version = atomic_load(&(*leaf)->version);
    elh_page *page = elh_leaf_pin(*leaf);
    if (ELH_LIKELY(!is_beyond(tree, page, place, path.bound))) return page;
    *leaf = page->next;
    elh_page_unpin(page);
  }
}

ELH_INLINE const char *entry_after(const elh_page *page, elh_rank rank) {
  const char *entry = elh_item_after(page, rank);
  return entry || !page->next ? entry : page->next->low;
}

const char *elh_tree_find(elh_tree *tree, elh_place *place) {
  elh_node *leaf = NULL;
  unsigned version = 0;
  elh_page *page = elh_tree_pin_place(tree, place, &leaf, &version);
  if (!page) return NULL;
  const char *entry =
      entry_after(page, elh_page_find(&tree->pool->host, page, place));
  elh_page_unpin(page);
  return entry;
}

double elh_tree_position(elh_tree *tree, elh_place *place) {
  double span = 1;
  double position = 0;
  size_t level = top_level(tree, 0);
  for (elh_path path = {atomic_load(&tree->first[level]), NULL}; level > 0;
       level--) {
    const elh_page *page = branch_for(tree, path, place);
    elh_rank rank = elh_page_find(&tree->pool->host, page, place);
    span /= (double)(page->count + elh_tail_count(rank.order) + 1);
    position += span * (double)(rank.run + rank.tail);
    path = step_down(tree, page, rank);
  }
  return position;
}

/* Each page below the root is drawn from as if it were full, and a draw beyond
 * its items fails. That makes all entries equally likely. */
const char *elh_tree_draw(elh_tree *tree, uint64_t *random) {
  size_t top = top_level(tree, 0);
  elh_node *node = atomic_load(&tree->first[top]);
  for (size_t level = top; node; level--) {
    elh_page *page = level > 0 ? atomic_load(&node->page) : elh_leaf_pin(node);
    size_t count = elh_page_count(page);
    size_t index =
        elh_reduce(elh_random(random), level == top ? count + 1 : ELH_MERGED);
    void *item = NULL;
    if (index < count) {
      item = index < page->count ? elh_item_at(page->items, index)
                                 : page->tail_items[index - page->count];
    }
    if (level == 0) {
      elh_page_unpin(page);
      return item;
    }
    /* A level's first node is no branch's item. */
    node = index == count && !node->low ? atomic_load(&tree->first[level - 1])
                                        : item;
  }
  return NULL;
}

/* ---- Inserting ---- */

/* Starts a level, unless another writer does. False if memory ran out. */
static ELH_NOINLINE bool plant(elh_tree *tree, size_t height) {
  elh_node *node = new_node(tree);
  elh_page *page = node ? new_page(tree) : NULL;
  if (!page) return false;
  elh_page_init(page, height);
  atomic_init(&node->page, page);
  elh_node *none = NULL;
  if (!atomic_compare_exchange_strong(&tree->first[height], &none, node))
    give_back(tree, 0, page);
  return true;
}

/* Gives a node with a full tail a new page, and sets `*split` if a new node now
 * follows it. */
static ELH_NOINLINE bool replace_page(elh_tree *tree, elh_node *node,
                                      elh_rank rank, void *item, size_t list,
                                      elh_node **split) {
  const elh_memtable_host *host = &tree->pool->host;
  elh_page *old = atomic_load(&node->page);
  elh_merged merged;
  elh_page_merge(old, rank, item, &merged);
  elh_page *left = take_page(tree, list);
  if (!left) return false;
  elh_node *next = old->next;
  if (merged.cut < merged.count) {
    next = new_node(tree);
    elh_page *right = next ? take_page(tree, list) : NULL;
    if (!right) {
      give_back(tree, list, left);
      return false;
    }
    next->low =
        elh_item_entry(old->height, elh_item_at(merged.items, merged.cut));
    elh_page_fill(host, &merged, merged.cut, merged.count, next->low, old->next,
                  right);
    atomic_init(&next->page, right);
    *split = next;
  }
  elh_page_fill(host, &merged, 0, merged.cut, node->low, next, left);
  atomic_store(&node->page, left);
  /* Branches are read with no pin. Leaving theirs costs a byte an entry. */
  if (old->height == 0) give_back(tree, list, old);
  return true;
}

/* REQUIRES: the caller is the node's one writer, and the place is in it. */
ELH_INLINE elh_status add_to_node(elh_tree *tree, elh_node *node, elh_rank rank,
                                  void *item, elh_writers writers,
                                  elh_node **split) {
  if (ELH_LIKELY(elh_tail_count(rank.order) < ELH_TAIL)) {
    elh_page_append(atomic_load(&node->page), rank, item);
  } else if (!replace_page(tree, node, rank, item,
                           spare_list_for(node, writers), split)) {
    return ELH_NO_MEMORY;
  }
  /* After the entry, so that a cursor which read this version has it. Among
   * many writers it is sequentially consistent: see index.h. */
  unsigned version = atomic_load(&node->version) + 1;
  if (writers == ELH_SOLE_WRITER) {
    atomic_store_explicit(&node->version, version, memory_order_release);
  } else {
    atomic_store(&node->version, version);
  }
  return ELH_OK;
}

/* Returns the node that holds the place, locked if there are many writers. Only
 * a node's writer replaces its page, so it needs no pin. */
ELH_INLINE elh_node *claim_node(elh_tree *tree, elh_path path, elh_place *place,
                                elh_writers writers) {
  prefetch_page(path.node, offsetof(elh_page, items));
  for (elh_node *node = path.node;;) {
    if (writers == ELH_MANY_WRITERS) elh_lock_acquire(&node->lock);
    const elh_page *page = atomic_load(&node->page);
    if (ELH_LIKELY(!is_beyond(tree, page, place, path.bound))) return node;
    elh_node *next = page->next;
    if (writers == ELH_MANY_WRITERS) elh_lock_release(&node->lock);
    node = next;
  }
}

static elh_status add_to_level(elh_tree *tree, size_t height, elh_place *place,
                               void *item, elh_node **split) {
  if (ELH_UNLIKELY(!atomic_load(&tree->first[height])) && !plant(tree, height))
    return ELH_NO_MEMORY;
  elh_node *node =
      claim_node(tree, descend(tree, place, height), place, ELH_MANY_WRITERS);
  elh_rank rank =
      elh_page_find(&tree->pool->host, atomic_load(&node->page), place);
  elh_status status =
      place->met ? ELH_EXISTS
                 : add_to_node(tree, node, rank, item, ELH_MANY_WRITERS, split);
  elh_lock_release(&node->lock);
  return status;
}

/* Tells the levels above of a new leaf. If memory runs out they stay as they
 * are, and searches reach the new node through the one before it. */
static ELH_NOINLINE void link_upwards(elh_tree *tree, elh_node *split) {
  atomic_fetch_add_explicit(&tree->splits, 1, memory_order_relaxed);
  for (size_t height = 1; split && height < ELH_TREE_LEVELS; height++) {
    elh_node *child = split;
    elh_place place =
        elh_place_of(&tree->pool->host, elh_entry_key(child->low), true);
    split = NULL;
    add_to_level(tree, height, &place, child, &split);
  }
}

/* Moves the finger one step on, if the place is there. Keys in order then need
 * no search. */
ELH_INLINE bool step_finger(elh_tree *tree, const elh_place *place) {
  const elh_memtable_host *host = &tree->pool->host;
  elh_finger *finger = &tree->finger;
  if (finger->direction == 0 ||
      atomic_load(&finger->leaf->version) != finger->version)
    return false;
  const char *before = finger->direction > 0 ? finger->entry : finger->before;
  const char *after = finger->direction > 0 ? finger->after : finger->entry;
  if ((before && elh_compare_entry(host, before, place) >= 0) ||
      (after && elh_compare_entry(host, after, place) <= 0))
    return false;
  const elh_page *page = atomic_load(&finger->leaf->page);
  finger->before = before;
  finger->after = after;
  finger->rank.order = elh_page_order(page);
  finger->rank.tail += finger->direction > 0;
  finger->rank.abbreviation =
      elh_abbreviate(host, &page->abbreviator, place->bare);
  return true;
}

ELH_INLINE void search_finger(elh_tree *tree, elh_place *place) {
  elh_finger *finger = &tree->finger;
  finger->leaf =
      claim_node(tree, descend(tree, place, 0), place, ELH_SOLE_WRITER);
  const elh_page *page = atomic_load(&finger->leaf->page);
  finger->rank = elh_page_find(&tree->pool->host, page, place);
  finger->before = finger->after = NULL;
  finger->direction = 0;
  /* Anywhere else, reading the neighbours would miss the cache for nothing. */
  if (page->streak == 0 || !finger->entry) return;
  finger->before = elh_item_before(page, finger->rank);
  finger->after = entry_after(page, finger->rank);
  finger->direction =
      (finger->before == finger->entry) - (finger->after == finger->entry);
}

ELH_INLINE elh_status add_alone(elh_tree *tree, elh_place *place,
                                const char *entry, elh_node **split) {
  elh_finger *finger = &tree->finger;
  if (!step_finger(tree, place)) {
    if (ELH_UNLIKELY(!atomic_load(&tree->first[0])) && !plant(tree, 0))
      return ELH_NO_MEMORY;
    search_finger(tree, place);
  }
  elh_status status = place->met
                          ? ELH_EXISTS
                          : add_to_node(tree, finger->leaf, finger->rank,
                                        (void *)entry, ELH_SOLE_WRITER, split);
  bool rank_holds =
      status == ELH_OK && elh_tail_count(finger->rank.order) < ELH_TAIL;
  finger->version = atomic_load(&finger->leaf->version) - !rank_holds;
  if (status == ELH_OK) finger->entry = entry;
  finger->in_order = finger->direction != 0 ? finger->in_order + 1 : 0;
  return status;
}

elh_status elh_tree_insert(elh_tree *tree, const char *entry,
                           elh_writers writers) {
  elh_place place = elh_place_of(&tree->pool->host, elh_entry_key(entry), true);
  elh_node *split = NULL;
  elh_status status =
      writers == ELH_SOLE_WRITER
          ? add_alone(tree, &place, entry, &split)
          : add_to_level(tree, 0, &place, (void *)entry, &split);
  if (ELH_UNLIKELY(split)) link_upwards(tree, split);
  return status;
}
