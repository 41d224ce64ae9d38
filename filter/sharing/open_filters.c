#include "filter/sharing/open_filters.h"

#include <math.h>

static void add(elh_atomic_holding *to, uint64_t keys, uint64_t bits) {
  atomic_fetch_add_explicit(&to->keys, keys, memory_order_relaxed);
  atomic_fetch_add_explicit(&to->bits, bits, memory_order_relaxed);
}

static void clear(elh_atomic_holding *holding) {
  atomic_store_explicit(&holding->keys, 0, memory_order_relaxed);
  atomic_store_explicit(&holding->bits, 0, memory_order_relaxed);
}

static elh_holding load(const elh_atomic_holding *holding) {
  return (elh_holding){
      atomic_load_explicit(&holding->keys, memory_order_relaxed),
      atomic_load_explicit(&holding->bits, memory_order_relaxed)};
}

void elh_open_filters_add(elh_open_filters *f, size_t level,
                          elh_holding block) {
  add(&f->open[level], block.keys, block.bits);
  if (load(&f->coming[level]).keys > 0) clear(&f->coming[level]);
}

void elh_open_filters_remove(elh_open_filters *f, size_t level,
                             elh_holding block) {
  add(&f->open[level], -block.keys, -block.bits);
}

void elh_open_filters_expect(elh_open_filters *f, size_t level,
                             elh_holding block) {
  add(&f->coming[level], block.keys, block.bits);
}

void elh_open_filters_restart(elh_open_filters *f) {
  bool any_open = false;
  for (size_t level = 0; level < ELH_LEVELS; level++) {
    any_open |= load(&f->open[level]).keys > 0;
    clear(&f->coming[level]);
  }
  atomic_store(&f->database, 0);
  atomic_store(&f->doubted, any_open);
}

bool elh_open_filters_trusted(elh_open_filters *f, uint64_t database,
                              bool stay_open) {
  uint64_t before = atomic_exchange(&f->database, database);
  if (!stay_open || (before != 0 && before != database))
    atomic_store(&f->doubted, true);
  return !atomic_load(&f->doubted);
}

static double over(elh_holding holding, double budget) {
  return fmax((double)holding.bits - budget * (double)holding.keys, 0);
}

elh_open_totals elh_open_filters_sum(const elh_open_filters *f, double budget,
                                     size_t level, size_t keys) {
  elh_open_totals sum = {0};
  for (size_t i = 0; i < ELH_LEVELS; i++) {
    elh_holding open = load(&f->open[i]);
    elh_holding coming = load(&f->coming[i]);
    sum.keys += (double)open.keys;
    sum.bits += (double)open.bits;
    sum.lent_to_coming += over(coming, budget);
    /* Small files are padded by more than nothing. */
    sum.borrowing_levels |= (uint64_t)(over(open, 1.01 * budget) > 0) << i;
    if (i == 0) sum.lent_in_level_0 = over(open, budget);
    if (i == level) {
      sum.own_level = (double)elh_max(open.keys, coming.keys + keys);
      sum.lent_to_own_level = over(coming, budget);
    }
    sum.largest_level = fmax(sum.largest_level, (double)open.keys);
  }
  return sum;
}
