#include "filter/sharing/ledger.h"

#include <math.h>
#include <stdlib.h>

#include "filter/sharing/key_map.h"
#include "util/lock.h"

/* What is known of one opening of a database. */
typedef struct opening {
  elh_key_map map;
  bool unordered; /* the map is then of no use */
  bool has_lent;
  double least_budget; /* of any file; 0 before the first */
  uint64_t levels;     /* a bit for each that was written above the bottom */
  elh_flush flushes[ELH_FOLLOWED_FLUSHES];
  size_t flush_count;
  double shares_taken; /* by level 0, ever */
  double shares_returned;
} opening;

struct elh_ledger {
  elh_lock lock;
  uint64_t restarts;
  uint64_t database_age;
  opening now;
};

elh_ledger *elh_ledger_create(void) { return calloc(1, sizeof(elh_ledger)); }

void elh_ledger_destroy(elh_ledger *ledger) {
  if (ledger) elh_marks_free(&ledger->now.map.marks);
  free(ledger);
}

void elh_account_open(elh_account *account, elh_ledger *ledger,
                      elh_open_filters *filters, elh_destination destination,
                      uint64_t restarts) {
  *account = (elh_account){
      .watched = UINT64_MAX,
      .ledger = ledger,
      .filters = filters,
      .destination = destination,
      .trusts_filters = elh_open_filters_trusted(filters, destination.database,
                                                 destination.readers_stay_open),
      .least_hash = UINT64_MAX};
  elh_lock_acquire(&ledger->lock);
  /* A new database may have taken the name of a closed one. */
  if (restarts != ledger->restarts &&
      destination.database_age <= ledger->database_age) {
    elh_marks_free(&ledger->now.map.marks);
    ledger->now = (opening){0};
  }
  ledger->restarts = restarts;
  ledger->database_age = destination.database_age;
  memcpy(account->flushes, ledger->now.flushes, sizeof account->flushes);
  account->outline.marks.halvings = ledger->now.map.marks.halvings;
  elh_lock_release(&ledger->lock);
}

void elh_account_watch(elh_account *account, elh_key key, uint64_t hash) {
  /* After the first key, one in 32: enough for the range, at 1 ns a key. */
  account->watched = UINT64_MAX / 32;
  elh_outline_add(&account->outline, key, hash);
  if (hash > account->watched) return;
  account->least_hash = elh_min(account->least_hash, hash);
  if (account->destination.flushed) return;
  for (size_t i = 0; i < ELH_FOLLOWED_FLUSHES; i++) {
    if (account->flushes[i].hash == hash)
      account->consumed = fmax(account->consumed, account->flushes[i].shares);
  }
}

/* Tells the ledger what the file has shown so far. */
static void report(const elh_account *account, opening *o) {
  o->unordered |= elh_outline_is_unordered(&account->outline);
  o->shares_returned =
      fmax(o->shares_returned, fmin(account->consumed, o->shares_taken));
}

/* The keys beneath a file's keys so far, for each of them. */
static double ratio_beneath(const elh_account *account, const opening *o,
                            const elh_open_totals *open) {
  double keys = (double)account->keys;
  double mapped = o->unordered ? 0 : (double)elh_key_map_total(&o->map);
  double within = mapped == 0
                      ? 0
                      : (double)elh_key_map_within(
                            &o->map, elh_outline_range(&account->outline));
  if (!account->trusts_filters) {
    /* A remote worker sees compactions, of any database, and never a flush. */
    if (within == 0 || o->map.flushed == 0) return 0;
    return within * fmin((double)o->map.proven / mapped, 1) / keys;
  }
  /* The marks' count errs by a tenth in a small family. */
  if (mapped > 0 && mapped >= 0.8 * open->largest_level)
    return within * fmin(open->keys / mapped, 1) / keys;
  if (account->destination.level > 0) return open->keys / open->own_level;
  /* Even a young map has a flush before this one, and so shows appending. */
  if (mapped > 0 && within == 0) return 0;
  return fmax(open->keys - open->own_level, fmin(within, open->keys)) / keys;
}

static double share_of(const elh_account *account, const opening *o,
                       const elh_open_totals *open) {
  size_t level = account->destination.level;
  if (level == 0) {
    double taken = o->shares_taken - o->shares_returned - account->share;
    return elh_share_of_flush(
        fmax(taken, open->lent_in_level_0 / fmax(open->bits, 1)));
  }
  uint64_t levels =
      account->trusts_filters ? open->borrowing_levels : o->levels;
  return elh_share_of_level(
      (unsigned)__builtin_popcountll(levels >> level >> 1));
}

/* The bits that the file's next block may have beyond the budget. */
static double borrow(elh_account *account, opening *o,
                     const elh_open_totals *open, double budget, size_t keys) {
  /* SetOptions may have raised the budget since the keys beneath got theirs. */
  double their_budget = o->least_budget;
  if (open->keys > 0)
    their_budget = fmin(their_budget, open->bits / open->keys);
  double ratio = ratio_beneath(account, o, open);
  double share = share_of(account, o, open);
  double beneath = ratio * (double)account->keys * their_budget;
  /* The count grows surer with each partition, so a later one makes up for what
   * those before got, by up to a bit a key. */
  double each = elh_loan(their_budget, share, ratio);
  double bits = fmin(each * (double)account->keys - account->borrowed,
                     (each + 1) * (double)keys);
  if (account->trusts_filters) {
    /* A compaction's first file can't tell how many will follow it. */
    bits =
        fmin(bits, share * their_budget * open->keys - open->lent_to_own_level);
    bits = fmin(bits, (1 + ELH_MOST_OVER_BUDGET) * budget * open->keys -
                          open->bits - open->lent_to_coming);
  }
  if (bits <= 0) return 0;
  account->borrowed += bits;
  double taken = fmax(account->borrowed / beneath, account->share);
  if (account->destination.level == 0)
    o->shares_taken += taken - account->share;
  account->share = taken;
  o->has_lent = true;
  return bits;
}

double elh_account_allot(elh_account *account, double budget, size_t keys) {
  elh_ledger *ledger = account->ledger;
  if (!ledger || keys == 0) return budget;
  const elh_destination *destination = &account->destination;
  account->keys += keys;
  elh_open_totals open = {0};
  if (account->trusts_filters) {
    open = elh_open_filters_sum(account->filters, budget, destination->level,
                                keys);
  }
  double bits = budget;
  elh_lock_acquire(&ledger->lock);
  opening *o = &ledger->now;
  report(account, o);
  if (o->least_budget == 0 || budget < o->least_budget)
    o->least_budget = budget;
  if (!destination->bottommost) {
    o->levels |= UINT64_C(1) << destination->level;
    bits += borrow(account, o, &open, budget, keys) / (double)keys;
  } else if (account->trusts_filters
                 ? open.borrowing_levels >> 1 != 0 ||
                       open.lent_in_level_0 >
                           elh_share_of_flush(0) / 2 * open.bits
                 : o->has_lent) {
    bits = elh_after_lending(budget);
  }
  elh_lock_release(&ledger->lock);
  if (account->trusts_filters && !destination->flushed) {
    elh_open_filters_expect(
        account->filters, destination->level,
        (elh_holding){keys, (uint64_t)(bits * (double)keys)});
  }
  return bits;
}

static void enter_file(elh_account *account, opening *o) {
  const elh_destination *destination = &account->destination;
  report(account, o);
  if (destination->flushed) o->map.flushed += account->keys;
  if (destination->level == 0) {
    o->flushes[o->flush_count++ % ELH_FOLLOWED_FLUSHES] =
        (elh_flush){account->least_hash, o->shares_taken};
  }
  /* A file with no known key beneath it may move to the bottom unchanged. But
   * it may as well be rewritten there with no filter, which only readers show.
   */
  if (!o->unordered &&
      (destination->bottommost ||
       (account->trusts_filters &&
        elh_key_map_within(&o->map, elh_outline_range(&account->outline)) ==
            0)))
    elh_key_map_replace(&o->map, &account->outline);
}

void elh_account_close(elh_account *account) {
  if (account->keys > 0) {
    elh_outline_finish(&account->outline);
    elh_lock_acquire(&account->ledger->lock);
    enter_file(account, &account->ledger->now);
    elh_lock_release(&account->ledger->lock);
  }
  elh_marks_free(&account->outline.marks);
  *account = (elh_account){0};
}
