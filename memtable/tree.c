#include "memtable/tree.h"

/* As branch_for(), for leaves. */
ELH_INLINE elh_page *pin_leaf_for(elh_tree *tree, elh_path *path,
                                  elh_place *place, unsigned *version) {
  for (;;) {
    elh_page *page = elh_leaf_pin(path->node, version);
    if (ELH_LIKELY(!is_beyond(tree, page, place, path->bound))) return page;
    path->node = page->next;
    elh_page_unpin(page);
  }
}

elh_page *elh_tree_pin_place(elh_tree *tree, elh_place *place, elh_node **leaf,
                             unsigned *version) {
  elh_path path = descend(tree, place, 0);
  if (!path.node) return NULL;
  prefetch_page(path.node, elh_page_bytes(ELH_BASE - ELH_BASE_STEP));
  elh_page *page = pin_leaf_for(tree, &path, place, version);
  *leaf = path.node;
  return page;
}

/* A leaf's must be unpinned. */
static elh_page *hold_page(elh_node *node, size_t level) {
  unsigned version = 0;
  return level > 0 ? atomic_load(&node->page) : elh_leaf_pin(node, &version);
}

/* The items of the nodes from one up to another, which are about `apart`. The
 * first few are counted, and stand for the rest. */
static size_t items_between(elh_node *from, const elh_node *to, size_t apart,
                            size_t level) {
  enum { COUNTED = 8 };
  size_t items = 0;
  size_t nodes = 0;
  for (; from && from != to && nodes < COUNTED; nodes++) {
    elh_page *page = hold_page(from, level);
    items += elh_page_count(page) + (level > 0 && !from->low);
    from = page->next;
    if (level == 0) elh_page_unpin(page);
  }
  return from && from != to ? items * elh_max(apart, nodes) / nodes : items;
}

/* Both places descend together. The items between them at one level are the
 * nodes between them at the next. */
size_t elh_tree_estimate(elh_tree *tree, elh_place *first, elh_place *end) {
  size_t level = top_level(tree, 0);
  elh_path paths[2] = {{atomic_load(&tree->first[level]), NULL}};
  if (!paths[0].node) return 0;
  paths[1] = paths[0];
  for (size_t apart = 0;; level--) {
    elh_node *nodes[2];
    size_t before[2];
    for (size_t i = 0; i < 2; i++) {
      elh_place *place = i == 0 ? first : end;
      unsigned version = 0;
      elh_page *page = level > 0
                           ? branch_for(tree, &paths[i], place)
                           : pin_leaf_for(tree, &paths[i], place, &version);
      elh_rank rank = elh_page_find(tree->pool, page, place);
      nodes[i] = paths[i].node;
      before[i] = (size_t)rank.base + rank.tail + (level > 0 && !nodes[i]->low);
      if (level > 0) paths[i] = step_down(tree, page, rank);
      if (level == 0) elh_page_unpin(page);
    }
    apart = items_between(nodes[0], nodes[1], apart, level) + before[1];
    if (apart < before[0]) return 0;
    apart -= before[0];
    if (level == 0) return apart;
  }
}

/* Each page below the root is drawn from as if it were full, and a draw beyond
 * its items fails. That makes all entries equally likely. */
const char *elh_tree_draw(elh_tree *tree, uint64_t *random) {
  size_t top = top_level(tree, 0);
  elh_node *node = atomic_load(&tree->first[top]);
  for (size_t level = top; node; level--) {
    elh_page *page = hold_page(node, level);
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
