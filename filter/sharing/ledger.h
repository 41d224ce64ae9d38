/* What a column family's filters hold, as far as the policy can tell: RocksDB
 * shows it no list of files.
 *
 * Where every file keeps its filter open, the open readers are that list,
 * through deletions and restarts. Elsewhere a census stands in. It starts empty
 * in each process, so that a new one spends just the budget until it has seen
 * compactions. All functions are thread-safe. */
#ifndef ELH_FILTER_LEDGER_H
#define ELH_FILTER_LEDGER_H

#include "filter/builder.h"
#include "filter/hash_list.h"
#include "filter/sharing/allotment.h"

typedef struct elh_ledger elh_ledger;

/* NULL if memory ran out. */
elh_ledger *elh_ledger_create(void);
void elh_ledger_destroy(elh_ledger *ledger);

/* For when a database opens: drops all that open readers don't vouch for. */
void elh_ledger_restart(elh_ledger *ledger);

void elh_ledger_reader_opened(elh_ledger *ledger, size_t level,
                              elh_holding holding);
void elh_ledger_reader_closed(elh_ledger *ledger, size_t level,
                              elh_holding holding);

/* One file's dealings with a ledger. It belongs to that file's builder. */
typedef struct elh_account {
  elh_ledger *ledger; /* NULL if the file spends just the budget */
  elh_placement placement;
  elh_holding written;
  bool borrowed;
  uint64_t *witnesses; /* for the census */
  size_t witness_count;
  size_t witness_capacity;
} elh_account;

/* Bits a key for the file's next block. */
double elh_account_allot(elh_account *account, double budget, size_t keys);

/* Enters that block, which took `size` bytes. */
void elh_account_spend(elh_account *account, const elh_hashes *hashes,
                       size_t size);

/* Ends the file. */
void elh_account_close(elh_account *account);

#endif
