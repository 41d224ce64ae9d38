/* What a column family has lent, and against what. RocksDB shows a policy no
 * list of files, so allotment.h's rule needs none. It asks how many keys lie
 * beneath a file, and the ledger gives a count that errs low:
 *
 * - The key map has the keys that were written since the database was opened.
 * - Where the open filters are the live files, they stand in for the map until
 *   it has filled, and hold the total to the promise exactly.
 *
 * Only level 0's files overlap, so only their loans are followed. Each leaves
 * its smallest hash. A compaction that writes that key has consumed the file,
 * and those before it.
 *
 * Threads: builders share a ledger under its lock. Readers never touch it. */
#ifndef ELH_FILTER_LEDGER_H
#define ELH_FILTER_LEDGER_H

#include "filter/builder.h"
#include "filter/sharing/open_filters.h"
#include "filter/sharing/outline.h"

typedef struct elh_ledger elh_ledger;

/* NULL if memory ran out. */
elh_ledger *elh_ledger_create(void);
void elh_ledger_destroy(elh_ledger *ledger);

enum { ELH_FOLLOWED_FLUSHES = 16 };

typedef struct elh_flush {
  uint64_t hash;
  double shares; /* taken by this file and all before it */
} elh_flush;

/* One file's dealings with a ledger. It belongs to that file's builder. Zero is
 * a file that spends just the budget. */
typedef struct elh_account {
  uint64_t watched; /* the hashes below this one go to elh_account_watch() */
  elh_ledger *ledger;
  elh_open_filters *filters;
  elh_destination destination;
  bool trusts_filters;
  uint64_t keys;
  double borrowed; /* bits */
  double share;    /* that those are of the bits beneath */
  uint64_t least_hash;
  elh_flush flushes[ELH_FOLLOWED_FLUSHES]; /* those before this file */
  double consumed;                         /* the `shares` of the last found */
  elh_outline outline;
} elh_account;

/* `restarts` counts the openings of databases that use this policy. */
void elh_account_open(elh_account *account, elh_ledger *ledger,
                      elh_open_filters *filters, elh_destination destination,
                      uint64_t restarts);

void elh_account_watch(elh_account *account, elh_key key, uint64_t hash);

/* Bits a key for the file's next block. Call it once for each. */
double elh_account_allot(elh_account *account, double budget, size_t keys);

/* Ends the file. */
void elh_account_close(elh_account *account);

#endif
