/* A B-link tree of pages, and reading it. memtable.h has its invariants. */
#ifndef ELH_MEMTABLE_TREE_H
#define ELH_MEMTABLE_TREE_H

#include "memtable/supply.h"

/* Branches are about half full at least, so no memory holds a taller tree. */
enum { ELH_TREE_LEVELS = 8 };

/* Where a sole writer's last entry went. */
typedef struct elh_finger {
  const char *entry;
  elh_node *leaf;
  size_t base; /* its rank there */
  size_t tail;
  unsigned version; /* the leaf's, when it had that rank */
  int direction; /* 1 if it went just after the one before it, -1 just before */
  size_t in_order; /* how many in a row had a direction */
  size_t astray;   /* and how many had none */
  /* Its neighbours, in a leaf where writes have been going to one gap. */
  const char *before;
  const char *after;
} elh_finger;

/* Zero, with its own `pool` and its supply's set, is an empty tree. */
typedef struct elh_tree {
  elh_pool *pool;
  _Atomic(elh_node *) first[ELH_TREE_LEVELS]; /* of each level; leaves at 0 */
  elh_supply supply;
  elh_finger finger;
  atomic_size_t splits; /* of leaves */
} elh_tree;

/* Keeps a leaf's current page from being reused. */
elh_page *elh_leaf_pin(elh_node *leaf);

ELH_INLINE void elh_page_unpin(elh_page *page) {
  /* Release: the reads come before whatever reuses the page. */
  atomic_fetch_sub_explicit(&page->pins, 1, memory_order_release);
}

/* Returns the page of the leaf that holds the place, pinned, or NULL for an
 * empty tree. A NULL place is the end. `*version` was the leaf's before the
 * page was. */
elh_page *elh_tree_pin_place(elh_tree *tree, elh_place *place, elh_node **leaf,
                             unsigned *version);

/* The first entry that doesn't precede the place, or NULL. */
const char *elh_tree_find(elh_tree *tree, elh_place *place);

/* See elh_memtable_draw(). */
const char *elh_tree_draw(elh_tree *tree, uint64_t *random);

/* Roughly what share of the leaves precede the place. */
double elh_tree_position(elh_tree *tree, elh_place *place);

#endif
