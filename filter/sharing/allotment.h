/* How a column family's budget of bits is shared between its sorted runs.
 *
 * A Get asks each run once, whatever its size, and each bit halves a static
 * filter's rate. So the fewest reads are wasted when a run of n keys gets
 * c - log2(n) bits a key (Dayan, Athanassoulis and Idreos: Monkey). Small runs
 * borrow, and the large one gives up as much as they have borrowed.
 *
 * The promise on memory doesn't rest on that repayment, which may never come:
 * all borrowing together stays under ELH_MOST_BORROWED of the budget. */
#ifndef ELH_FILTER_ALLOTMENT_H
#define ELH_FILTER_ALLOTMENT_H

#include "util/bytes.h"

#define ELH_MOST_BORROWED 0.025

/* Deeper levels count as the last of these. */
enum { ELH_LEVELS = 64 };

typedef struct elh_holding {
  uint64_t keys;
  uint64_t bits;
} elh_holding;

/* By the level that a file was written for, wherever it has moved since. */
typedef struct elh_books {
  elh_holding live[ELH_LEVELS];
  elh_holding pending[ELH_LEVELS]; /* built, and not yet known to be live */
} elh_books;

typedef struct elh_request {
  double budget; /* bits a key */
  size_t level;
  uint64_t keys;       /* of the block */
  uint64_t flush_keys; /* of a file in level 0: this one, or else the last */
  bool from_census;    /* the books are less sure, so borrowing stops sooner */
} elh_request;

/* Bits a key for one block. */
double elh_allot(const elh_books *books, const elh_request *request);

#endif
