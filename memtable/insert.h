/* Adding entries to the tree, one at a time or in a batch. */
#ifndef ELH_MEMTABLE_INSERT_H
#define ELH_MEMTABLE_INSERT_H

#include "memtable/tree.h"

/* As elh_memtable_insert(). A sole writer moves the tree's finger. */
elh_status elh_tree_insert(elh_tree *tree, const char *entry,
                           elh_writers writers);

/* Can't fail, and allocates nothing. It writes only to leaves: the new ones are
 * put in `splits`, for elh_tree_link(), and their number is returned.
 * REQUIRES: the tree isn't empty, has none of the entries, and has no other
 * writer. The stock covers `count` inserts. */
size_t elh_tree_insert_batch(elh_tree *tree, const char *const *entries,
                             size_t count, elh_stock *stock, elh_node **splits);

/* Tells the levels above of a new leaf. Until then, or if memory runs out,
 * searches reach it through the one before it. */
void elh_tree_link(elh_tree *tree, elh_node *split);

#endif
