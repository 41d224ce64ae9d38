/* Notices from sampled probes that missing keys are near misses. */
#ifndef ELH_FILTER_FEEDBACK_H
#define ELH_FILTER_FEEDBACK_H

#include <stdatomic.h>

#include "elh/common.h"

/* Zero is a valid start. All functions but the last are thread-safe. */
typedef struct elh_feedback {
  atomic_bool near_misses; /* once set never cleared, so feedback can't flap */
  atomic_bool busy; /* guards the rest; a sample that finds it set is dropped */
  double scores[2];
  unsigned seen_count;
  uint64_t *seen; /* made at the first sample */
} elh_feedback;

/* Weighs one sampled probe that a block rejected, either early or `at_guard`.
 * `query` identifies the key and block, and `expected` is the share of ordinary
 * misses that this block rejects at its guard. Returns true if the evidence is
 * building, and the next sample should come soon. */
bool elh_feedback_observe(elh_feedback *feedback, uint64_t query, bool at_guard,
                          double expected);

void elh_feedback_free(elh_feedback *feedback);

#endif
