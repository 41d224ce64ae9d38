/* What the blocks of one family share. A family lasts while a builder or a
 * filter uses it. A few hundred unused ones are kept too, and the oldest of
 * those make way, so a history doesn't grow with the names that it has seen.
 *
 * All functions are thread-safe. Only adding a family takes a lock, so a Get
 * that opens a filter of a known one waits for nobody. */
#ifndef ELH_FILTER_HISTORY_H
#define ELH_FILTER_HISTORY_H

#include "elh/filter.h"
#include "filter/learning/feedback.h"
#include "filter/sharing/ledger.h"

typedef struct elh_family {
  elh_feedback feedback;
  _Atomic uint64_t hint; /* the packed plan that the next block tries first */
  /* The rest is the history's own. */
  _Atomic(elh_open_filters *) filters;
  _Atomic(elh_ledger *) ledger;
  struct elh_family *next;
  _Atomic uint64_t state; /* its id, and then its users in the low half */
  _Atomic uint64_t last_used;
} elh_family;

/* Finds or adds a family. NULL if `history` is, or if memory ran out. */
elh_family *elh_family_acquire(elh_filter_history *history, uint32_t id);

/* `family` may be NULL. */
void elh_family_release(elh_family *family);

/* Made on first use. NULL if `family` is, or if memory ran out. */
elh_open_filters *elh_family_filters(elh_family *family);
elh_ledger *elh_family_ledger(elh_family *family);

/* How often elh_history_restart() has been called. */
uint64_t elh_history_restarts(const elh_filter_history *history);

#endif
