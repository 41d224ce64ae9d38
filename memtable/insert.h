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

enum { ELH_SHORTCUTS = 512 };

/* Entries for the tree, and all that inserting them needs. Zero is a start. */
typedef struct elh_batch {
  elh_ref entries[ELH_LARGEST_BATCH];
  uint32_t hashes[ELH_LARGEST_BATCH]; /* of their bare keys */
  elh_stock stock;
  /* The new leaves, which await elh_tree_link(). */
  size_t split_count;
  elh_node *splits[ELH_LARGEST_BATCH];
  bool has_shortcuts;
  elh_shortcut shortcuts[ELH_SHORTCUTS];
} elh_batch;

/* Inserts `count` entries from `first` on. It can't fail, and
 * writes to no node but leaves.
 * REQUIRES: the tree isn't empty, and has no other writer. Each entry has a
 * higher sequence number than all before it. The stock covers them. */
void elh_tree_insert_batch(elh_tree *tree, elh_batch *batch, size_t first,
                           size_t count);

/* Tells the levels above of a new leaf. Until then, or if memory runs out,
 * searches reach it through the one before it. */
void elh_tree_link(elh_tree *tree, elh_node *split);

#endif
