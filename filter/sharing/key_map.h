/* Where the keys at the bottom of a column family lie, by the marks of the
 * files that were written there since the database was opened.
 *
 * A bottommost file replaces all that the map had in its range. Keys can also
 * go unseen, by a range deletion or a compaction filter, so the map may hold
 * more than was ever alive at once. But keys arrive only by flushes. So of the
 * keys that files have held since some moment, all but those flushed since then
 * were alive at that moment. The largest such count is `proven`.
 *
 * Its size is bounded, and so is the cost of each call. The caller serialises
 * them. */
#ifndef ELH_FILTER_KEY_MAP_H
#define ELH_FILTER_KEY_MAP_H

#include "filter/sharing/outline.h"

/* Zero is an empty map. */
typedef struct elh_key_map {
  elh_marks marks;  /* in the order of their keys */
  uint64_t flushed; /* keys so far: the clock, which the caller advances */
  uint64_t proven;
  size_t unproven_marks; /* entered since `proven` was worked out */
} elh_key_map;

/* About how many keys it has, in all and in a range. */
uint64_t elh_key_map_total(const elh_key_map *map);
uint64_t elh_key_map_within(const elh_key_map *map, elh_key_range range);

/* Takes over the marks of a finished outline, for its range. */
void elh_key_map_replace(elh_key_map *map, elh_outline *outline);

#endif
