/* Gathers what allotment.h's rule asks of a file. RocksDB shows a policy no
 * list of files, so a ledger notes what one column family of one database has
 * written since it was opened. A file's loan then takes three steps:
 *
 * 1. A census says how many keys there are, and what has been lent.
 * 2. The key map says which of those keys lie beneath the file.
 * 3. elh_lend() decides.
 *
 * Threads: builders share a ledger under its lock. Readers never touch it. */
#ifndef ELH_FILTER_LEDGER_H
#define ELH_FILTER_LEDGER_H

#include "filter/sharing/key_map.h"
#include "filter/sharing/open_filters.h"
#include "util/lock.h"

enum { ELH_FOLLOWED_FLUSHES = 16 };

/* Level 0's files overlap, so their shares are followed. A compaction that
 * writes a file's witness has consumed that file, and those before it. */
typedef struct elh_flush {
  uint64_t witness; /* the least hash of its keys */
  double shares;    /* taken by this file and all before it */
} elh_flush;

/* Zero is a valid start. */
typedef struct elh_ledger {
  elh_lock lock;
  elh_key_map map;
  _Atomic size_t marks; /* on the map, for whoever bounds the memory */
  bool unordered;       /* the map is then of no use */
  bool has_lent;
  double least_budget; /* of any file; 0 before the first */
  uint64_t levels;     /* a bit for each that was written above the bottom */
  elh_flush flushes[ELH_FOLLOWED_FLUSHES];
  size_t flush_count;
  double shares_taken; /* by level 0, ever */
  double shares_returned;
  size_t base_level;   /* where level 0 was last compacted to, */
  size_t base_seen_at; /* by the flush count */
} elh_ledger;

void elh_ledger_destroy(elh_ledger *ledger);

/* One file's dealings with a ledger. It belongs to that file's builder. Zero is
 * a file that spends just the budget. */
typedef struct elh_account {
  uint64_t watched; /* the hashes below this one go to elh_account_watch() */
  const elh_terms *terms;
  elh_ledger *ledger;
  elh_open_filters *filters; /* NULL unless they give the census */
  elh_destination destination;
  uint64_t keys;
  elh_loan loan; /* so far */
  double share;  /* that it is of the bits beneath */
  uint64_t witness;
  elh_flush flushes[ELH_FOLLOWED_FLUSHES]; /* those before this file */
  double consumed;                         /* the `shares` of the last found */
  elh_outline outline;
} elh_account;

void elh_account_open(elh_account *account, const elh_terms *terms,
                      elh_ledger *ledger, elh_open_filters *filters,
                      elh_destination destination);

void elh_account_watch(elh_account *account, elh_key key, uint64_t hash);

/* Bits a key for the file's next block. Call it once for each. */
double elh_account_allot(elh_account *account, double budget, size_t keys);

/* Ends the file. */
void elh_account_close(elh_account *account);

#endif
