/* Adding entries to the tree, one at a time or in a batch. */
#ifndef ELH_MEMTABLE_INSERT_H
#define ELH_MEMTABLE_INSERT_H

#include "memtable/tree.h"

/* As elh_memtable_insert(). A sole writer moves the tree's finger. */
elh_status elh_tree_insert(elh_tree *tree, elh_ref entry, elh_writers writers);

/* A key's newer entry goes just before its last one. Searching for a hot key
 * is slow, since branches are full of its versions. So its leaf is remembered,
 * by its hash, until that is split. */
typedef struct elh_shortcut {
  elh_ref entry; /* the key's last */
  uint32_t hash;
  elh_node *leaf;
  elh_node *next;
} elh_shortcut;

enum { ELH_TREE_BATCH = 32, ELH_SHORTCUTS = 512 };

/* Zero is a start. */
typedef struct elh_shortcuts {
  bool any;
  elh_shortcut by_hash[ELH_SHORTCUTS];
} elh_shortcuts;

/* Inserts up to ELH_TREE_BATCH entries, whose bare keys have these hashes.
 * Returns how many went in before memory ran out. REQUIRES: the tree isn't
 * empty, and has no other writer. Each entry has a higher sequence number than
 * all before it. */
size_t elh_tree_insert_batch(elh_tree *tree, elh_shortcuts *shortcuts,
                             const elh_ref *entries, const uint32_t *hashes,
                             size_t count);

#endif
