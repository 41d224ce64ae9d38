#include "filter/sharing/open_filters.h"

#include <math.h>

static const uint64_t SEVERAL_WRITERS = UINT64_MAX;

/* A small block's padding is no loan: the promise allows for it apart. */
static void count(elh_holding *in, size_t keys, size_t bytes, uint64_t times) {
  enum { PADDED_BELOW = 576, PADDING = 64 };
  size_t padding = bytes < PADDED_BELOW ? elh_min(bytes, PADDING) : 0;
  in->keys += times * keys;
  in->bits += times * 8 * (bytes - padding);
}

void elh_open_filters_expect(elh_open_filters *f, size_t level, size_t keys,
                             size_t bytes) {
  count(&f->coming[level], keys, bytes, 1);
}

void elh_open_filters_add(elh_open_filters *f, size_t level, size_t keys,
                          size_t bytes) {
  f->blocks++;
  count(&f->open[level], keys, bytes, 1);
  if (f->coming[level].keys > 0)
    f->coming[level].keys = f->coming[level].bits = 0;
}

void elh_open_filters_remove(elh_open_filters *f, size_t level, size_t keys,
                             size_t bytes) {
  count(&f->open[level], keys, bytes, UINT64_MAX);
  if (--f->blocks == 0) f->writer = 0;
}

static double lent_to(const elh_holding *holding, double budget) {
  return fmax((double)holding->bits - budget * (double)holding->keys, 0);
}

elh_census elh_open_filters_census(elh_open_filters *f,
                                   const elh_destination *to, double budget,
                                   size_t keys, double mapped) {
  elh_census census = {0};
  double bits = 0;
  double lent = 0;
  for (size_t level = 0; level < ELH_LEVELS; level++) {
    census.keys += (double)f->open[level].keys;
    bits += (double)f->open[level].bits;
    lent +=
        lent_to(&f->open[level], budget) + lent_to(&f->coming[level], budget);
    census.depth += level > to->level && lent_to(&f->open[level], budget) > 0;
  }
  /* SetOptions may have raised the budget since those keys got theirs. */
  census.bits = fmin(budget, bits / fmax(census.keys, 1));
  double backing = census.bits * census.keys;
  census.room = ELH_ROOM * backing - lent;
  census.level_0_taken = lent_to(&f->open[0], budget) / fmax(backing, 1);

  /* Another database's keys lie beneath nothing of this one's. */
  uint64_t writer = 0;
  if (!atomic_compare_exchange_strong(&f->writer, &writer, to->database) &&
      writer != to->database) {
    f->writer = SEVERAL_WRITERS;
    return census;
  }
  double own_level = (double)f->open[to->level].keys;
  census.unplaced = fmax(census.keys - own_level - mapped, 0);
  census.own_run = fmax(own_level, (double)(f->coming[to->level].keys + keys));
  return census;
}
