/* A column family's open filters, by the level that each was written for. Where
 * every file keeps its filter open, they give an exact census.
 *
 * A reader isn't told its database, so families of one name count together.
 *
 * Nothing here takes a lock, so a Get that opens or evicts a filter never
 * waits. */
#ifndef ELH_FILTER_OPEN_FILTERS_H
#define ELH_FILTER_OPEN_FILTERS_H

#include <stdatomic.h>

#include "filter/sharing/allotment.h"

typedef struct elh_holding {
  _Atomic uint64_t keys;
  _Atomic uint64_t bits;
} elh_holding;

/* Zero is a valid start. */
typedef struct elh_open_filters {
  elh_holding open[ELH_LEVELS];
  /* A compaction's files are opened when it ends, or never if it fails. So
   * these are the blocks built for a level since one was last opened there. */
  elh_holding coming[ELH_LEVELS];
  _Atomic uint64_t blocks; /* that are open */
  _Atomic uint64_t writer; /* the one database to write since there were none */
} elh_open_filters;

/* A block is built, opened and closed. */
void elh_open_filters_expect(elh_open_filters *f, size_t level, size_t keys,
                             size_t bytes);
void elh_open_filters_add(elh_open_filters *f, size_t level, size_t keys,
                          size_t bytes);
void elh_open_filters_remove(elh_open_filters *f, size_t level, size_t keys,
                             size_t bytes);

/* For a block of `keys` keys, where the key map has `mapped`. */
elh_census elh_open_filters_census(elh_open_filters *f,
                                   const elh_destination *to, double budget,
                                   size_t keys, double mapped);

#endif
