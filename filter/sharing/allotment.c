#include "filter/sharing/allotment.h"

#include <math.h>

/* Beyond this a run wastes too few reads to matter. */
static const double MOST_EXTRA = 6;
/* A run with this share of the keys lends. */
static const double LARGE_RUN = 1.0 / 3;
/* Levels swell and empty in turn, so the plan leaves some of the limit free. */
static const double PLANNED_SHARE = 0.9;
static const double CENSUS_SHARE = 0.8;
static const double FILES_IN_LEVEL_0 = 2.5;
/* A flushed file may move down unchanged, and never repay. */
static const double FLUSH_SHARE = 0.45;

static double borrowed(elh_holding holding, double budget) {
  return fmax((double)holding.bits - budget * (double)holding.keys, 0);
}

/* A level's pending files replace its live ones, but in level 0. */
static double owed(const elh_books *books, size_t level, double budget) {
  double live = borrowed(books->live[level], budget);
  double pending = borrowed(books->pending[level], budget);
  return level == 0 ? live + pending : fmax(live, pending);
}

static double keys_in(const elh_books *books, const elh_request *request,
                      size_t level) {
  uint64_t coming = books->pending[level].keys +
                    (level == request->level ? request->keys : 0);
  return (double)elh_max(books->live[level].keys, coming);
}

typedef struct borrowers {
  size_t count;
  double keys[ELH_LEVELS];
  double log_run[ELH_LEVELS];
} borrowers;

static double extra_at(double height, double log_run) {
  return fmin(fmax(height - log_run, 0), MOST_EXTRA);
}

/* The c at which these runs borrow `bits` in all. */
static double water_level(const borrowers *runs, double bits) {
  double low = 0;
  double high = 64;
  for (int step = 0; step < 14; step++) {
    double middle = (low + high) / 2;
    double sum = 0;
    for (size_t i = 0; i < runs->count; i++)
      sum += runs->keys[i] * extra_at(middle, runs->log_run[i]);
    *(sum > bits ? &high : &low) = middle;
  }
  return low;
}

double elh_allot(const elh_books *books, const elh_request *request) {
  double budget = request->budget;
  double keys = 0;
  double all_owed = 0;
  for (size_t level = 0; level < ELH_LEVELS; level++) {
    keys += (double)books->live[level].keys;
    all_owed += owed(books, level, budget);
  }
  /* Until something was compacted, runs are alike or there is only one. */
  if (keys == (double)books->live[0].keys) return budget;

  double flush_keys = fmax((double)request->flush_keys, 1);
  borrowers runs = {1, {FILES_IN_LEVEL_0 * flush_keys}, {log2(flush_keys)}};
  double lending = 0;
  for (size_t level = 1; level < ELH_LEVELS; level++) {
    double size = keys_in(books, request, level);
    if (size >= LARGE_RUN * keys) {
      lending += size;
    } else if (size > 0) {
      runs.keys[runs.count] = size;
      runs.log_run[runs.count++] = log2(size);
    }
  }
  size_t level = request->level;
  double run = level == 0 ? flush_keys : keys_in(books, request, level);
  if (run >= LARGE_RUN * keys) {
    return level == 0
               ? budget
               : budget - fmin(all_owed / lending, ELH_MOST_BORROWED * budget);
  }

  double limit = (request->from_census ? CENSUS_SHARE : 1) * ELH_MOST_BORROWED *
                 budget * keys;
  double extra = extra_at(water_level(&runs, PLANNED_SHARE * limit), log2(run));
  double own = owed(books, level, budget);
  double room = limit - (all_owed - own);
  if (level == 0) {
    room = fmin(room, FLUSH_SHARE * limit) - own;
  } else {
    extra = fmin(extra, room / run);
    room -= borrowed(books->pending[level], budget);
  }
  return budget + fmax(fmin(extra, room / fmax((double)request->keys, 1)), 0);
}
