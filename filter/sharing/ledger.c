#include "filter/sharing/ledger.h"

#include <stdlib.h>

#include "filter/sharing/census.h"
#include "util/lock.h"

/* A smaller file might have no witness. */
enum { FEWEST_FOLLOWED_KEYS = 256 };

struct elh_ledger {
  elh_lock lock;
  uint64_t flush_keys; /* of the last flush; 0 before any */
  elh_books by_readers;
  elh_books by_census;
  elh_census census;
};

elh_ledger *elh_ledger_create(void) { return calloc(1, sizeof(elh_ledger)); }

void elh_ledger_destroy(elh_ledger *ledger) {
  if (ledger) elh_census_clear(&ledger->census);
  free(ledger);
}

void elh_ledger_restart(elh_ledger *ledger) {
  elh_lock_acquire(&ledger->lock);
  elh_census_clear(&ledger->census);
  memset(&ledger->by_census, 0, sizeof ledger->by_census);
  memset(ledger->by_readers.pending, 0, sizeof ledger->by_readers.pending);
  elh_lock_release(&ledger->lock);
}

static void add(elh_holding *to, elh_holding amount) {
  to->keys += amount.keys;
  to->bits += amount.bits;
}

static void subtract(elh_holding *from, elh_holding amount) {
  from->keys -= elh_min(from->keys, amount.keys);
  from->bits =
      from->keys > 0 ? from->bits - elh_min(from->bits, amount.bits) : 0;
}

void elh_ledger_reader_opened(elh_ledger *ledger, size_t level,
                              elh_holding holding) {
  elh_lock_acquire(&ledger->lock);
  add(&ledger->by_readers.live[level], holding);
  subtract(&ledger->by_readers.pending[level], holding);
  elh_lock_release(&ledger->lock);
}

void elh_ledger_reader_closed(elh_ledger *ledger, size_t level,
                              elh_holding holding) {
  elh_lock_acquire(&ledger->lock);
  subtract(&ledger->by_readers.live[level], holding);
  elh_lock_release(&ledger->lock);
}

static elh_books *books_of(const elh_account *account) {
  return account->placement.readers_stay_open ? &account->ledger->by_readers
                                              : &account->ledger->by_census;
}

double elh_account_allot(elh_account *account, double budget, size_t keys) {
  elh_ledger *ledger = account->ledger;
  const elh_placement *placement = &account->placement;
  if (!ledger) return budget;
  uint64_t file_keys = account->written.keys + keys;
  elh_lock_acquire(&ledger->lock);
  elh_request request = {budget, placement->level, keys, ledger->flush_keys,
                         !placement->readers_stay_open};
  /* A partitioned file's size isn't known yet. */
  if (placement->level == 0)
    request.flush_keys = placement->partitioned
                             ? elh_max(file_keys, ledger->flush_keys)
                             : file_keys;
  /* A remote worker sees compactions, of any database, and never a flush. */
  bool known =
      placement->readers_stay_open ||
      (ledger->census.flushed > 0 && file_keys >= FEWEST_FOLLOWED_KEYS);
  double bits = known ? elh_allot(books_of(account), &request) : budget;
  elh_lock_release(&ledger->lock);
  account->borrowed |= bits > budget;
  return bits;
}

/* Without memory the census gets fewer witnesses, and so has more doubts. */
static void gather_witnesses(elh_account *account, const elh_hashes *hashes) {
  for (size_t i = 0; i < hashes->count; i++) {
    uint64_t hash = *elh_hashes_at(hashes, i);
    if (ELH_LIKELY(hash >= ELH_WITNESS_BELOW)) continue;
    if (account->witness_count == account->witness_capacity) {
      size_t capacity = elh_max(256, 2 * account->witness_capacity);
      uint64_t *grown = realloc(account->witnesses, capacity * sizeof *grown);
      if (!grown) return;
      account->witnesses = grown;
      account->witness_capacity = capacity;
    }
    account->witnesses[account->witness_count++] = hash;
  }
}

void elh_account_spend(elh_account *account, const elh_hashes *hashes,
                       size_t size) {
  if (!account->ledger) return;
  elh_holding block = {hashes->count, 8 * (uint64_t)size};
  add(&account->written, block);
  if (!account->placement.readers_stay_open) gather_witnesses(account, hashes);
  elh_lock_acquire(&account->ledger->lock);
  add(&books_of(account)->pending[account->placement.level], block);
  elh_lock_release(&account->ledger->lock);
}

void elh_account_close(elh_account *account) {
  elh_ledger *ledger = account->ledger;
  const elh_placement *placement = &account->placement;
  if (ledger && account->written.keys > 0) {
    elh_sort_hashes(account->witnesses, account->witness_count);
    elh_new_file file = {account->written,   placement->level,
                         placement->flushed, account->borrowed,
                         account->witnesses, account->witness_count};
    elh_lock_acquire(&ledger->lock);
    if (placement->flushed) ledger->flush_keys = account->written.keys;
    if (!placement->readers_stay_open &&
        elh_census_add(&ledger->census, &file, ledger->by_census.live))
      subtract(&ledger->by_census.pending[file.level], file.holding);
    elh_lock_release(&ledger->lock);
  }
  free(account->witnesses);
  *account = (elh_account){0};
}
