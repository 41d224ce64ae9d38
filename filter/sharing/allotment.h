/* How many bits a file gets. Start here; ledger.h is next.
 *
 * A Get asks each sorted run once, whatever its size, and each bit halves a
 * static filter's rate. So the fewest reads are wasted when a run gets a bit
 * more for each halving of its size (Dayan, Athanassoulis and Idreos: Monkey).
 *
 *   level 0     [--------------------]  1% among its files
 *   level 4     [---------][---------]  0.6%
 *   level 5     [---][----][----][---]  1.5%
 *   bottommost  [][][][][][][][][][][]  borrows nothing, and gives up 0.6%
 *
 * THE PROMISE. The filters of one policy never take more than 1.05 P, plus 64
 * bytes a block, where P is the most that Bloom would have held at once.
 *
 * Without loans they take what Bloom does, so the loans must stay under 0.05 P.
 * elh_lend() keeps each loan within two limits.
 *
 * 1. The room. Where each file keeps its filter open, the open filters are all
 *    that is held, pinned files and other databases included. The room is 3%
 *    of Bloom's bits for those, less all loans. Loans grow only by lending, so
 *    they never pass 0.03 P, whatever is moved, pinned or deleted afterwards.
 *    A closed database's loans come back with it, and the second limit bounds
 *    those.
 *
 * 2. The share. Elsewhere no file is seen to die, and filters are in a cache
 *    that bounds the pinned ones. But a level's live files don't overlap, and
 *    each borrows only its level's share of the bits beneath it, which were all
 *    held at once. So their loans are within the sum of the shares, 0.035 P. A
 *    file that moves down unchanged lets another borrow in its place. The rest
 *    of the 5%, and what the bottom gives up, are for those. */
#ifndef ELH_FILTER_ALLOTMENT_H
#define ELH_FILTER_ALLOTMENT_H

#include "util/bytes.h"

/* Deeper levels count as the last of these. */
enum { ELH_LEVELS = 64, ELH_MOST_BORROWED_BITS = 6 };

#define ELH_ROOM 0.03

/* tests/sharing/ simulates these, and finds no better ones nearby. */
typedef struct elh_terms {
  double flush_share;   /* of one file in level 0 */
  double level_0_share; /* of all of them */
  double first_share;   /* of the level just above the bottom */
  double next_share;    /* of each higher level, over that of the one below */
  double break_even;    /* a file needs so many keys beneath each of its own */
  double given_up;      /* by a bottommost file, in a family that has lent */
} elh_terms;

extern const elh_terms elh_usual_terms;

/* Where a file is going. */
typedef struct elh_destination {
  size_t level;
  bool flushed;
  bool bottommost;
  bool readers_stay_open; /* each file's, for as long as the file is held */
  uint64_t database;      /* differs between open databases, and isn't 0 */
  size_t cached_bytes; /* the largest block that its cache suits; 0 for any */
} elh_destination;

/* What is known of a column family's files, erring against a loan. There are
 * two sources: open_filters.h if readers stay open, and else ledger.c's own
 * notes. */
typedef struct elh_census {
  double keys;     /* that are held at once, or have been */
  double bits;     /* of each of those */
  double unplaced; /* of those, in other runs and not on the key map */
  double own_run;  /* keys in the run that the file joins, if any is unplaced */
  unsigned depth;  /* levels between the file and the bottom */
  double level_0_taken; /* of level_0_share, by other files */
  double room;          /* in bits; infinite where it isn't known */
} elh_census;

typedef struct elh_loan {
  double bits;
  const char *limit; /* what kept it from more, in words for the LOG */
} elh_loan;

/* The loan for a file of `keys` keys that has `beneath` keys under it. */
elh_loan elh_lend(const elh_terms *terms, const elh_census *census,
                  size_t level, double keys, double beneath);

/* The lesser of a loan and a limit. */
elh_loan elh_loan_within(elh_loan loan, double bits, const char *limit);

#endif
