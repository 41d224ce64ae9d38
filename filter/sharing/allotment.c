#include "filter/sharing/allotment.h"

#include <math.h>

/* The constants are for 10 bits a key and RocksDB's defaults: levels that grow
 * tenfold, and a compaction of level 0 at four files. Other shapes get the same
 * shares, and so the same bound. `elh-bench grown --growth all` measures them.
 */

/* The shares split the promise as the best allotment does at these shapes. At
 * ratios of 10, 100 and 1,000 that gives a run 0.15, 0.04 and 0.006 bits for
 * each key beneath it. Fifths follow that, and add up to 1.875%. */
static const double FIRST_SHARE = 0.015;
static const double NEXT_SHARE = 0.2;
/* What that leaves. A fourth file starts a compaction, and soon goes. */
static const double LEVEL_0_SHARE = 0.01;
static const double FILES_IN_LEVEL_0 = 3;
/* A run of half the bottom's size would gain no more than the bottom loses. */
static const double BREAK_EVEN_RATIO = 2;
/* With this many more bits a run wastes a 64th of what the bottom does. */
static const double MOST_BITS = 6;
/* With this a grown database takes 1.00 to 1.01 times Bloom's memory. */
static const double GIVEN_UP = 0.01;

double elh_share_of_level(unsigned depth) {
  return FIRST_SHARE * pow(NEXT_SHARE, depth);
}

double elh_share_of_flush(double taken) {
  return fmax(fmin(LEVEL_0_SHARE / FILES_IN_LEVEL_0, LEVEL_0_SHARE - taken), 0);
}

double elh_loan(double budget, double share, double ratio) {
  if (ratio <= BREAK_EVEN_RATIO) return 0;
  return fmin(fmin(log2(ratio / BREAK_EVEN_RATIO), MOST_BITS),
              share * budget * ratio);
}

double elh_after_lending(double budget) { return budget * (1 - GIVEN_UP); }
