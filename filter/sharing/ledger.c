#include "filter/sharing/ledger.h"

#include <math.h>
#include <stdlib.h>

void elh_ledger_destroy(elh_ledger *ledger) {
  if (ledger) elh_marks_free(&ledger->map.marks);
  free(ledger);
}

void elh_account_open(elh_account *account, const elh_terms *terms,
                      elh_ledger *ledger, elh_open_filters *filters,
                      elh_destination destination) {
  /* The source of the census is chosen here, for the whole file. */
  *account =
      (elh_account){.watched = UINT64_MAX,
                    .terms = terms,
                    .ledger = ledger,
                    .filters = destination.readers_stay_open ? filters : NULL,
                    .destination = destination,
                    .witness = UINT64_MAX};
  elh_lock_acquire(&ledger->lock);
  memcpy(account->flushes, ledger->flushes, sizeof account->flushes);
  account->outline.marks.halvings = ledger->map.marks.halvings;
  elh_lock_release(&ledger->lock);
}

void elh_account_watch(elh_account *account, elh_key key, uint64_t hash) {
  /* After the first key, one in 32: enough for the range, at 1 ns a key. */
  account->watched = UINT64_MAX / 32;
  elh_outline_add(&account->outline, key, hash);
  if (hash > account->watched) return;
  account->witness = elh_min(account->witness, hash);
  for (size_t i = 0; i < ELH_FOLLOWED_FLUSHES; i++) {
    if (account->flushes[i].witness == hash && !account->destination.flushed)
      account->consumed = fmax(account->consumed, account->flushes[i].shares);
  }
}

/* A compaction below the base level has only found an older copy of a witness.
 * RocksDB stops writes long before level 0 has 64 files, so by then the base
 * has moved. */
static void return_shares(const elh_account *account, elh_ledger *ledger) {
  size_t level = account->destination.level;
  if (account->consumed == 0 ||
      (ledger->base_level > 0 && level > ledger->base_level &&
       ledger->flush_count < ledger->base_seen_at + 64))
    return;
  if (level > 0) ledger->base_level = level;
  ledger->base_seen_at = ledger->flush_count;
  ledger->shares_returned = fmax(ledger->shares_returned, account->consumed);
}

static elh_census census_from_notes(const elh_account *account,
                                    const elh_ledger *ledger) {
  /* A remote worker sees compactions, of any database, and never a flush. */
  return (elh_census){
      .keys = ledger->map.flushed > 0 ? (double)ledger->map.proven : 0,
      .bits = ledger->least_budget,
      .depth = (unsigned)__builtin_popcountll(ledger->levels >>
                                              account->destination.level >> 1),
      .level_0_taken =
          ledger->shares_taken - ledger->shares_returned - account->share,
      .room = INFINITY};
}

/* The map may have keys that are gone, so it only gives a proportion. Of the
 * keys that it lacks, as after a restart, a compaction's file covers as much as
 * it does of its own run. A flush covers all, unless it is seen to be appended.
 */
static double keys_beneath(const elh_account *account, const elh_census *census,
                           double mapped, double within) {
  double covered = account->destination.level > 0
                       ? (double)account->keys / fmax(census->own_run, 1)
                       : mapped == 0 || within > 0;
  return within * fmin(census->keys / fmax(mapped, 1), 1) +
         census->unplaced * fmin(covered, 1);
}

/* The bits that the file's next block may have beyond the budget. */
static double borrow(elh_account *account, elh_ledger *ledger, double budget,
                     size_t keys) {
  const elh_destination *to = &account->destination;
  const elh_key_map *map = ledger->unordered ? &(elh_key_map){0} : &ledger->map;
  double mapped = (double)elh_key_map_total(map);
  double within =
      (double)elh_key_map_within(map, elh_outline_range(&account->outline));
  elh_census census =
      account->filters
          ? elh_open_filters_census(account->filters, to, budget, keys, mapped)
          : census_from_notes(account, ledger);
  double beneath = keys_beneath(account, &census, mapped, within);
  double before = account->loan.bits;
  census.room += before;
  elh_loan loan = elh_lend(account->terms, &census, to->level,
                           (double)account->keys, beneath);
  if (ledger->unordered && beneath == 0)
    loan.limit = "its keys aren't in the order of their first 256 bytes";
  /* The count grows surer with each partition, so a later one makes up for what
   * those before got, by up to a bit a key. */
  loan.bits = fmin(loan.bits - before,
                   (loan.bits / (double)account->keys + 1) * (double)keys);
  if (to->cached_bytes > 0) {
    loan = elh_loan_within(
        loan, 8 * (double)to->cached_bytes - budget * (double)keys,
        "a larger filter would crowd a shard of the block cache");
  }
  account->loan = (elh_loan){before + fmax(loan.bits, 0), loan.limit};
  if (loan.bits <= 0) return 0;
  double share =
      fmax(account->loan.bits / (census.bits * beneath), account->share);
  if (to->level == 0) ledger->shares_taken += share - account->share;
  account->share = share;
  ledger->has_lent = true;
  return loan.bits;
}

double elh_account_allot(elh_account *account, double budget, size_t keys) {
  elh_ledger *ledger = account->ledger;
  if (!ledger || keys == 0) return budget;
  const elh_destination *to = &account->destination;
  account->keys += keys;
  double bits = budget;
  elh_lock_acquire(&ledger->lock);
  ledger->unordered |= elh_outline_is_unordered(&account->outline);
  return_shares(account, ledger);
  if (ledger->least_budget == 0 || budget < ledger->least_budget)
    ledger->least_budget = budget;
  if (to->bottommost) {
    bits -= ledger->has_lent ? budget * account->terms->given_up : 0;
  } else {
    ledger->levels |= UINT64_C(1) << to->level;
    bits += borrow(account, ledger, budget, keys) / (double)keys;
  }
  if (account->filters) {
    elh_open_filters_expect(account->filters, to->level, keys,
                            (size_t)(bits * (double)keys / 8));
  }
  elh_lock_release(&ledger->lock);
  return bits;
}

static void enter_file(elh_account *account, elh_ledger *ledger) {
  const elh_destination *to = &account->destination;
  if (to->flushed) ledger->map.flushed += account->keys;
  if (to->level == 0) {
    ledger->flushes[ledger->flush_count++ % ELH_FOLLOWED_FLUSHES] =
        (elh_flush){account->witness, ledger->shares_taken};
  }
  /* A file with nothing beneath it may move to the bottom unchanged. */
  elh_key_range range = elh_outline_range(&account->outline);
  if (!ledger->unordered &&
      (to->bottommost || elh_key_map_within(&ledger->map, range) == 0))
    elh_key_map_replace(&ledger->map, &account->outline);
  ledger->marks = ledger->map.marks.count;
}

void elh_account_close(elh_account *account) {
  if (account->keys > 0) {
    elh_outline_finish(&account->outline);
    elh_lock_acquire(&account->ledger->lock);
    enter_file(account, account->ledger);
    elh_lock_release(&account->ledger->lock);
  }
  elh_marks_free(&account->outline.marks);
  *account = (elh_account){0};
}
