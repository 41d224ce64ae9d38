/* The hash index: when there is one, what it hashes, and how it is replaced.
 *
 * A small tree is in cache and needs no index. Once it has a few thousand
 * entries, a plan is learned from them, unless they are too small to afford
 * one. If later keys defeat that plan, an index on the whole key takes over,
 * and the next memtable learns afresh. The tree's unindexed range is left out.
 *
 * A new index starts empty. Writers add their own entries to it, and each also
 * copies a few hundred of the tree's, so none of them stalls. Readers use the
 * tree until that is done. A writer publishes its entry in a page and then
 * loads `current`; whoever replaces `current` then reads the pages. Both are
 * sequentially consistent, so every entry is added by one or the other. */
#ifndef ELH_MEMTABLE_INDEX_H
#define ELH_MEMTABLE_INDEX_H

#include "memtable/backlog.h"
#include "memtable/recent.h"

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): meant */
typedef struct elh_generation {
  elh_hash_pages table;
  elh_plan plan;
  atomic_bool complete; /* it has every entry, and may answer */
  atomic_bool filling;  /* a writer is copying from the tree */
  const char *copied;   /* the last entry that was; guarded by `filling` */
  elh_recent recent;
} elh_generation;

typedef struct elh_index {
  elh_backlog *backlog;
  elh_tree *tree;
  _Atomic(elh_generation *) current; /* NULL while there is none */
  atomic_bool due;                   /* the first is still to be made */
} elh_index;

/* A concurrent writer's key is hashed early, so that its bucket can be on its
 * way during the descent. Zero is none. */
typedef struct elh_early_hash {
  elh_generation *generation;
  uint64_t hash;
} elh_early_hash;

elh_early_hash elh_index_prefetch(elh_index *index, const char *entry);

/* Can't fail: without memory the index turns itself off.
 * REQUIRES: the entry is in the tree or the backlog. */
void elh_index_add(elh_index *index, elh_ref ref, elh_early_hash early,
                   elh_writers writers);

/* Sets `*entry` to the key's newest, or else as elh_hash_pages_find() does.
 * False if the tree must answer. */
bool elh_index_find(elh_index *index, elh_key bare, const char **entry);

#endif
