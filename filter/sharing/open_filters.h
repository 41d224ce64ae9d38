/* The keys and bits of a column family's open filters, by the level that each
 * was written for. Where every file keeps its filter open, those are exactly
 * the live files, through deletions and restarts.
 *
 * Nothing here takes a lock, so a Get that opens or evicts a filter never
 * waits. The counts order no other memory, and all accesses are relaxed. */
#ifndef ELH_FILTER_OPEN_FILTERS_H
#define ELH_FILTER_OPEN_FILTERS_H

#include <stdatomic.h>

#include "filter/sharing/allotment.h"

typedef struct elh_holding {
  uint64_t keys;
  uint64_t bits;
} elh_holding;

typedef struct elh_atomic_holding {
  _Atomic uint64_t keys;
  _Atomic uint64_t bits;
} elh_atomic_holding;

/* Zero is a valid start. */
typedef struct elh_open_filters {
  elh_atomic_holding open[ELH_LEVELS];
  /* A compaction's files are opened when it ends, or never if it fails. So
   * these are the blocks built for a level since one was last opened there. */
  elh_atomic_holding coming[ELH_LEVELS];
  _Atomic uint64_t database; /* that last wrote a file; 0 if none has */
  atomic_bool doubted;
} elh_open_filters;

void elh_open_filters_add(elh_open_filters *f, size_t level, elh_holding block);
void elh_open_filters_remove(elh_open_filters *f, size_t level,
                             elh_holding block);
void elh_open_filters_expect(elh_open_filters *f, size_t level,
                             elh_holding block);

/* For when a database opens. Any filter that is open by then isn't its own. */
void elh_open_filters_restart(elh_open_filters *f);

/* Whether the open filters are the live files of the database that is writing
 * one. Once they are not, that lasts until a restart. */
bool elh_open_filters_trusted(elh_open_filters *f, uint64_t database,
                              bool stay_open);

typedef struct elh_open_totals {
  double keys;
  double bits;
  double largest_level; /* in keys */
  double own_level;     /* likewise, or what is coming there if that is more */
  double lent_in_level_0; /* bits over the budget */
  double lent_to_coming;
  double lent_to_own_level;  /* of that */
  uint64_t borrowing_levels; /* a bit for each */
} elh_open_totals;

/* As a block of `keys` keys for `level` sees them. */
elh_open_totals elh_open_filters_sum(const elh_open_filters *f, double budget,
                                     size_t level, size_t keys);

#endif
