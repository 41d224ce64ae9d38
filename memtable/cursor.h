/* A position in the tree and the backlog. It sees every entry that was inserted
 * before a move, and belongs to one thread.
 *
 * It keeps its rank in a leaf's page, but no pin, so it may be dropped at any
 * time. A step reads the page and then checks that the leaf still has it. If
 * not, what it read means nothing, and it seeks from its own entry. */
#ifndef ELH_MEMTABLE_CURSOR_H
#define ELH_MEMTABLE_CURSOR_H

#include "memtable/host.h"

typedef struct elh_cursor {
  struct elh_backlog *backlog; /* and through it, the tree */
  const char *entry;           /* NULL at none */
  elh_ref ref;                 /* the same */
  bool backward;               /* the last move was */
  uint16_t steps;              /* in this leaf, since the last seek */
  struct elh_node *leaf;
  struct elh_page *page;
  struct elh_node *next;
  elh_rank rank; /* just beyond the entry, in that direction */
  /* The leaf's version and the backlog's count, before the page was read. */
  uint32_t version;
  size_t added;
  size_t waiting_count; /* entries of the backlog that may be this leaf's */
  elh_ref waiting[ELH_TREE_BATCH];
} elh_cursor;

void elh_cursor_init(elh_cursor *cursor, struct elh_backlog *backlog);
void elh_cursor_first(elh_cursor *cursor);
void elh_cursor_last(elh_cursor *cursor);

/* To the first entry at or after an internal key, the first after it, and the
 * last at or before it. */
void elh_cursor_seek(elh_cursor *cursor, elh_key key);
void elh_cursor_seek_after(elh_cursor *cursor, elh_key key);
void elh_cursor_seek_for_prev(elh_cursor *cursor, elh_key key);

enum { ELH_AROUND = 4 };

/* As elh_cursor_seek(), and gives the two entries on either side of the key.
 * Those before the leaf where the search ended are NULL, as are those past the
 * last entry. False if that leaf starts after the key, which takes damage. */
bool elh_cursor_seek_among(elh_cursor *cursor, elh_key key,
                           const char *around[ELH_AROUND]);

/* Whether some key changed in memory before it had its place in the tree. */
bool elh_cursor_may_miss_damage(const elh_cursor *cursor);

/* REQUIRES: the cursor is at an entry. */
void elh_cursor_next(elh_cursor *cursor);
void elh_cursor_prev(elh_cursor *cursor);

/* NULL at no entry. */
static inline const char *elh_cursor_entry(const elh_cursor *cursor) {
  return cursor->entry;
}

#endif
