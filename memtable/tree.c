#include "memtable/tree.h"

#include "memtable/descent.h"

/* A reader pins a page and then checks that it is still the leaf's. A writer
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

elh_page *elh_tree_pin_place(elh_tree *tree, elh_place *place, elh_node **leaf,
                             unsigned *version) {
  elh_path path = descend(tree, place, 0);
  if (!path.node) return NULL;
  prefetch_page(path.node, elh_page_bytes(ELH_BASE - ELH_BASE_STEP));
  for (*leaf = path.node;;) {
    *version = atomic_load(&(*leaf)->version);
    elh_page *page = elh_leaf_pin(*leaf);
    if (ELH_LIKELY(!is_beyond(tree, page, place, path.bound))) return page;
    *leaf = page->next;
    elh_page_unpin(page);
  }
}

const char *elh_tree_find(elh_tree *tree, elh_place *place) {
  elh_node *leaf = NULL;
  unsigned version = 0;
  elh_page *page = elh_tree_pin_place(tree, place, &leaf, &version);
  if (!page) return NULL;
  const char *entry =
      entry_after(tree, page, elh_page_find(tree->pool, page, place));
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
    elh_rank rank = elh_page_find(tree->pool, page, place);
    span /= (double)(page->count + elh_tail_count(rank.order) + 1);
    position += span * (double)(rank.base + rank.tail);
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
      item =
          elh_pool_at(tree->pool, index < page->count
                                      ? elh_base_items(page)[index]
                                      : page->tail_items[index - page->count]);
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
