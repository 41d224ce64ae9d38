/* Decides what each block hashes. A plan is chosen on a block's first keys,
 * checked on all of them, and passed on, widened if it failed, to the next. */
#ifndef ELH_FILTER_LEARNER_H
#define ELH_FILTER_LEARNER_H

#include "filter/hash_list.h"
#include "filter/layout.h"
#include "filter/learning/feedback.h"
#include "filter/learning/sample.h"

/* What the blocks of one family teach each other. Zero is a valid start. */
typedef struct elh_lessons {
  elh_feedback feedback;
  _Atomic uint64_t hint; /* the packed plan that the next block tries first */
} elh_lessons;

typedef struct elh_learner {
  elh_filter_options options;
  elh_lessons *lessons; /* may be NULL */
  elh_plan hint;
  unsigned failures; /* in a row */
  unsigned resting;  /* blocks to leave untrained because of them */

  /* The block being built. */
  elh_plan plan;
  elh_reason reason;
  unsigned max_words;
  uint64_t collisions;
} elh_learner;

/* Starts a block. False if it will hash whole keys whatever they are. */
bool elh_learner_begin(elh_learner *learner);

/* The most words that would be quicker to hash than these keys. */
unsigned elh_learner_useful_words(const elh_learner *learner,
                                  const elh_shape *shape,
                                  const elh_sample *sample);

/* Chooses the plan from a block's first keys, which are `all` or not. */
void elh_learner_choose(elh_learner *learner, const elh_shape *shape,
                        const elh_sample *first, bool all);

/* Drops the plan unless it has enough entropy on every key. `suspects` are keys
 * sampled by learned hash, so that keys which collide are there together. */
void elh_learner_check(elh_learner *learner, const elh_shape *shape,
                       const elh_hashes *hashes, const elh_sample *suspects);

#endif
