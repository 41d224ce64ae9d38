/* A B-link tree of pages, and the way from its root to a place. memtable.h has
 * its invariants. */
#ifndef ELH_MEMTABLE_TREE_H
#define ELH_MEMTABLE_TREE_H

#include "memtable/supply.h"

/* Branches are about half full at least, so no memory holds a taller tree. */
enum { ELH_TREE_LEVELS = 8 };

/* Zero, with its own `pool` and its supply's set, is an empty tree. */
typedef struct elh_tree {
  elh_pool *pool;
  _Atomic(elh_node *) first[ELH_TREE_LEVELS]; /* of each level; leaves at 0 */
  /* The unindexed range runs from the start of one leaf to the start of
   * another, or to the end. It only grows, from none while `from` is NULL. */
  _Atomic(elh_node *) unindexed_from;
  _Atomic(elh_node *) unindexed_to;
  elh_supply supply;
  elh_lock lock;        /* for widening that range */
  atomic_uint locality; /* see insert.c */
  elh_finger finger;    /* the sole writer's, if it brings none */
  atomic_size_t splits; /* of leaves */
} elh_tree;

/* Zero for a key in the unindexed range, and else the side that it lies on.
 * Both ends count, since a key's versions may lie on both sides of one. */
ELH_INLINE int elh_tree_side_of(elh_tree *tree, elh_key bare) {
  const elh_memtable_host *host = &tree->pool->host;
  const elh_node *from = atomic_load(&tree->unindexed_from);
  if (!from || (from->low && elh_compare_bare(host, from->low, bare) > 0))
    return -1;
  const elh_node *to = atomic_load(&tree->unindexed_to);
  return to && elh_compare_bare(host, to->low, bare) < 0;
}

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

static inline size_t top_level(elh_tree *tree, size_t least) {
  size_t top = least;
  while (top + 1 < ELH_TREE_LEVELS && atomic_load(&tree->first[top + 1])) top++;
  return top;
}

/* Moves along a level of branches to the node that holds the place. */
ELH_INLINE elh_page *branch_for(elh_tree *tree, elh_path *path,
                                elh_place *place) {
  elh_page *page = atomic_load(&path->node->page);
  while (ELH_UNLIKELY(is_beyond(tree, page, place, path->bound))) {
    path->node = page->next;
    page = atomic_load(&path->node->page);
  }
  return page;
}

ELH_INLINE elh_path step_down(elh_tree *tree, const elh_page *page,
                              elh_rank rank) {
  elh_node *child = elh_pool_at(tree->pool, elh_item_before(page, rank));
  return (elh_path){child ? child : atomic_load(&tree->first[page->height - 1]),
                    elh_pool_at(tree->pool, elh_item_after(page, rank))};
}

static inline elh_path descend(elh_tree *tree, elh_place *place,
                               size_t height) {
  size_t level = top_level(tree, height);
  elh_path path = {atomic_load(&tree->first[level]), NULL};
  for (; level > height; level--) {
    const elh_page *page = branch_for(tree, &path, place);
    path = step_down(
        tree, page,
        place ? elh_page_find(tree->pool, page, place) : elh_page_end(page));
  }
  return path;
}

ELH_INLINE void prefetch_page(elh_node *node, size_t bytes) {
  const char *likely = (const char *)atomic_load(&node->page);
  for (size_t at = 0; at < bytes; at += ELH_CACHE_LINE)
    __builtin_prefetch(likely + at);
}

ELH_INLINE void elh_page_unpin(elh_page *page) {
  /* Release: the reads come before whatever reuses the page. */
  atomic_fetch_sub_explicit(&page->pins, 1, memory_order_release);
}

/* Keeps a leaf's current page from being reused. `*version` was the leaf's
 * before the page was.
 *
 * A reader pins a page and then checks that it is still the leaf's. A writer
 * replaces a page and then checks that it has no pins. All four steps are
 * sequentially consistent, so one of the two sees the other. */
ELH_INLINE elh_page *elh_leaf_pin(elh_node *leaf, unsigned *version) {
  for (;;) {
    *version = atomic_load(&leaf->version);
    elh_page *page = atomic_load(&leaf->page);
    atomic_fetch_add(&page->pins, 1);
    if (ELH_LIKELY(atomic_load(&leaf->page) == page)) return page;
    elh_page_unpin(page);
  }
}

/* Returns the page of the leaf that holds the place, pinned, or NULL for an
 * empty tree. A NULL place is the end. */
elh_page *elh_tree_pin_place(elh_tree *tree, elh_place *place, elh_node **leaf,
                             unsigned *version);

/* See elh_memtable_draw(). */
const char *elh_tree_draw(elh_tree *tree, uint64_t *random);

/* Roughly the tree's entries from one place up to another. */
size_t elh_tree_estimate(elh_tree *tree, elh_place *first, elh_place *end);

#endif
