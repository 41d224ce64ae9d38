/* Adding entries to the tree, one at a time or in a batch. */
#ifndef ELH_MEMTABLE_INSERT_H
#define ELH_MEMTABLE_INSERT_H

#include "memtable/tree.h"

/* As elh_memtable_insert(). Sets `*unindexed` if the entry is known to lie in
 * the unindexed range. */
elh_status elh_tree_insert(elh_tree *tree, elh_ref entry, elh_writers writers,
                           elh_finger *finger, bool *unindexed);

/* Whether the last entries went far from their fingers, so that trying one
 * would cost more than it saves. Never where each comparison is a call. */
ELH_INLINE bool elh_tree_is_scattered(elh_tree *tree) {
  return atomic_load_explicit(&tree->locality, memory_order_relaxed) == 0 &&
         tree->pool->host.order != ELH_ORDER_UNKNOWN;
}

/* Interleaved streams and hot keys defeat a single finger. But the root can't
 * tell the keys of one apart, so each of its abbreviations gets a finger. Zero
 * is a start. */
typedef struct elh_fingers {
  struct elh_stream {
    elh_node *leaf;
    int32_t abbreviation;
    bool steady; /* its last two entries went to one leaf */
  } streams[512];
  bool extends; /* as the last entry's place */
} elh_fingers;

/* Inserts up to ELH_TREE_BATCH entries. Returns how many went in before memory
 * ran out. REQUIRES: the tree isn't empty, and has no other writer. Each entry
 * has a higher sequence number than all before it. */
size_t elh_tree_insert_batch(elh_tree *tree, elh_fingers *fingers,
                             const elh_ref *entries, size_t count);

#endif
