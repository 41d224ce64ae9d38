#include "filter/counters.h"

/* Gaps are random, so that sampling can't fall in step with a lookup's round
 * of the files. */
enum { LONGEST_GAP = 768, LONGEST_SHORT_GAP = 16, SHORT_GAPS = 4 };

elh_tally elh_tallies[1 << ELH_TALLY_BITS];

elh_tally *elh_tally_take(elh_tally *home) {
  static _Thread_local elh_tally own;
  uintptr_t nobody = 0;
  return atomic_load_explicit(&home->thread, memory_order_relaxed) == 0 &&
                 atomic_compare_exchange_strong(&home->thread, &nobody,
                                                elh_thread_address())
             ? home
             : &own;
}

static _Atomic uint64_t totals[ELH_COUNTERS];

void elh_count(elh_counter counter, uint64_t amount) {
  /* Relaxed: the totals order nothing. */
  if (amount > 0)
    atomic_fetch_add_explicit(&totals[counter], amount, memory_order_relaxed);
}

static void report(elh_tally *tally) {
  elh_count(ELH_COUNTER_PROBES, (uint64_t)(tally->reported - tally->countdown));
  elh_count(ELH_COUNTER_GUARD_REJECTIONS, tally->guard_rejections);
  tally->reported = tally->countdown;
  tally->guard_rejections = 0;
}

void elh_tally_restart(bool soon) {
  elh_tally *tally = elh_thread_tally();
  report(tally);
  /* Several, so that a hit among the misses doesn't lose the trail. */
  if (soon) tally->short_gaps = SHORT_GAPS;
  size_t gap =
      elh_reduce(elh_random(&tally->random),
                 tally->short_gaps > 0 ? LONGEST_SHORT_GAP : LONGEST_GAP);
  tally->short_gaps -= tally->short_gaps > 0;
  tally->reported = tally->countdown = (int64_t)gap;
}

elh_filter_counters elh_filter_get_counters(void) {
  report(elh_thread_tally());
  return (elh_filter_counters){
      .probes = totals[ELH_COUNTER_PROBES],
      .guard_rejections = totals[ELH_COUNTER_GUARD_REJECTIONS],
      .learned_blocks = totals[ELH_COUNTER_LEARNED],
      .fallbacks = totals[ELH_COUNTER_FALLBACKS],
      .near_miss_alarms = totals[ELH_COUNTER_ALARMS],
      .unreadable_blocks = totals[ELH_COUNTER_UNREADABLE]};
}
