/* The way from the root to a place, which readers and writers share. */
#ifndef ELH_MEMTABLE_DESCENT_H
#define ELH_MEMTABLE_DESCENT_H

#include "memtable/tree.h"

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
  elh_node *child = elh_pool_at(tree->pool, elh_item_before(page, rank));
  return (elh_path){child ? child : atomic_load(&tree->first[page->height - 1]),
                    elh_pool_at(tree->pool, elh_item_after(page, rank))};
}

static inline elh_path descend(elh_tree *tree, elh_place *place,
                               size_t height) {
  size_t level = top_level(tree, height);
  elh_path path = {atomic_load(&tree->first[level]), NULL};
  for (; level > height; level--) {
    const elh_page *page = branch_for(tree, path, place);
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

ELH_INLINE const char *entry_after(const elh_tree *tree, const elh_page *page,
                                   elh_rank rank) {
  const char *entry = elh_pool_at(tree->pool, elh_item_after(page, rank));
  return entry || !page->next ? entry : page->next->low;
}

#endif
