#include "filter/history.h"

#include <stdlib.h>

#include "util/lock.h"

enum { BUCKETS = 64, UNUSED_IN_A_BUCKET = 4 };

/* The family that was acquired last comes first. */
typedef struct elh_bucket {
  elh_lock lock;
  elh_family *first;
} elh_bucket;

struct elh_filter_history {
  elh_bucket buckets[BUCKETS];
};

elh_filter_history *elh_filter_history_create(void) {
  return calloc(1, sizeof(elh_filter_history));
}

/* Frees the family at `link`, and closes the gap. */
static void remove_family(elh_family **link) {
  elh_family *family = *link;
  *link = family->next;
  elh_feedback_free(&family->feedback);
  elh_ledger_destroy(atomic_load(&family->ledger));
  free(family);
}

void elh_filter_history_destroy(elh_filter_history *history) {
  for (size_t i = 0; history && i < BUCKETS; i++) {
    while (history->buckets[i].first) remove_family(&history->buckets[i].first);
  }
  free(history);
}

void elh_history_restart(elh_filter_history *history) {
  for (size_t i = 0; history && i < BUCKETS; i++) {
    elh_bucket *bucket = &history->buckets[i];
    elh_lock_acquire(&bucket->lock);
    for (elh_family *family = bucket->first; family; family = family->next) {
      elh_ledger *ledger = atomic_load(&family->ledger);
      if (ledger) elh_ledger_restart(ledger);
    }
    elh_lock_release(&bucket->lock);
  }
}

elh_family *elh_family_acquire(elh_filter_history *history, uint32_t id) {
  if (!history) return NULL;
  elh_bucket *bucket = &history->buckets[id % BUCKETS];
  elh_lock_acquire(&bucket->lock);
  elh_family **link = &bucket->first;
  while (*link && (*link)->id != id) link = &(*link)->next;
  elh_family *family = *link;
  if (family) {
    *link = family->next;
  } else {
    family = calloc(1, sizeof *family);
    if (family) {
      family->bucket = bucket;
      family->id = id;
    }
  }
  if (family) {
    family->users++;
    family->next = bucket->first;
    bucket->first = family;
  }
  elh_lock_release(&bucket->lock);
  return family;
}

void elh_family_release(elh_family *family) {
  if (!family) return;
  elh_bucket *bucket = family->bucket;
  elh_lock_acquire(&bucket->lock);
  if (--family->users == 0) {
    size_t unused = 0;
    for (elh_family **link = &bucket->first; *link;) {
      if ((*link)->users == 0 && ++unused > UNUSED_IN_A_BUCKET) {
        remove_family(link);
      } else {
        link = &(*link)->next;
      }
    }
  }
  elh_lock_release(&bucket->lock);
}

elh_ledger *elh_family_ledger(elh_family *family) {
  if (!family) return NULL;
  elh_ledger *ledger = atomic_load(&family->ledger);
  if (ledger) return ledger;
  elh_ledger *made = elh_ledger_create();
  if (atomic_compare_exchange_strong(&family->ledger, &ledger, made))
    return made;
  elh_ledger_destroy(made);
  return ledger;
}
