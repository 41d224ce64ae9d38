/* How many bits a file gets.
 *
 * A Get asks each sorted run once, whatever its size, and each bit halves a
 * static filter's rate. So the fewest reads are wasted when a run gets a bit
 * more for each halving of its size (Dayan, Athanassoulis and Idreos: Monkey).
 *
 *   level 0     [--------------------]  three files, 0.33% each
 *   level 4     [---------][---------]  0.3%
 *   level 5     [---][----][----][---]  1.5%
 *   bottommost  [][][][][][][][][][][]  borrows nothing, and gives up 1%
 *
 * The rule is that a file borrows only against the keys beneath it, and only
 * its level's share of their bits. The files of a level don't overlap, so all
 * loans together stay under the sum of the shares, 2.875%, and nobody has to
 * know which files are still alive. A file with nothing beneath it borrows
 * nothing, which covers appended keys and full compactions.
 *
 * RocksDB can move a file down a level unchanged, and level 0 can outlast an
 * opening of the database. What the bottom gives up is the room for those. */
#ifndef ELH_FILTER_ALLOTMENT_H
#define ELH_FILTER_ALLOTMENT_H

#include "util/bytes.h"

/* The promise, less a little for rounding to bytes. */
#define ELH_MOST_OVER_BUDGET 0.029

/* Deeper levels count as the last of these. */
enum { ELH_LEVELS = 64 };

/* The share of a level after 0, with `depth` others between it and the bottom.
 */
double elh_share_of_level(unsigned depth);

/* The share of a file of level 0, where the others there have `taken` theirs.
 */
double elh_share_of_flush(double taken);

/* The bits a key that a file borrows, if it has `ratio` keys beneath it for
 * each of its own, and those keys have `budget` bits. */
double elh_loan(double budget, double share, double ratio);

/* Bits a key for a bottommost file, in a family that has loans. */
double elh_after_lending(double budget);

#endif
