#include "filter/learning/learner.h"

#include <math.h>

#include "trainer/greedy.h"

enum { MAX_REST_DOUBLINGS = 5 };
static const double DEFAULT_ADDED_SHARE = 0.03;

static void give_up(elh_learner *learner, elh_reason reason) {
  learner->plan = (elh_plan){0};
  learner->reason = reason;
  learner->collisions = 0;
}

/* Training a partition costs as much as building it, so keys that keep
 * defeating the trainer are tried ever less often. */
static void fail(elh_learner *learner) {
  give_up(learner, ELH_REASON_LOW_ENTROPY);
  learner->resting = (1U << learner->failures) - 1;
  learner->failures += learner->failures < MAX_REST_DOUBLINGS;
}

static void remember(elh_learner *learner, const elh_plan *plan) {
  learner->hint = *plan;
  if (learner->lessons)
    atomic_store(&learner->lessons->hint, elh_plan_pack(plan));
}

bool elh_learner_begin(elh_learner *learner) {
  give_up(learner, ELH_REASON_LOW_ENTROPY);
  if (learner->options.hashing == ELH_HASHING_WHOLE) {
    learner->reason = ELH_REASON_REQUESTED;
  } else if (learner->options.feedback && learner->lessons &&
             atomic_load(&learner->lessons->feedback.near_misses)) {
    learner->reason = ELH_REASON_NEAR_MISSES;
  } else if (learner->resting > 0) {
    learner->resting--;
  } else {
    if (learner->lessons)
      elh_plan_unpack(atomic_load(&learner->lessons->hint), &learner->hint);
    return true;
  }
  return false;
}

/* The most colliding pairs among `keys` keys that still show the entropy the
 * filter needs; negative if not even none would. A count c is taken to mean up
 * to c + sqrt(c) + 1, and this solves that for c. */
static double allowed_collisions(const elh_learner *learner,
                                 const elh_shape *shape, size_t keys) {
  double added = learner->options.added_fpr > 0
                     ? learner->options.added_fpr
                     : DEFAULT_ADDED_SHARE * shape->fpr;
  double pairs = (double)keys * ((double)keys - 1) / 2;
  double expected =
      pairs * exp2(-elh_entropy_for_filter(keys, added, shape->guard_pass));
  if (!(expected >= 1) || shape->crowding == 0) return -1;
  double root = (sqrt(4 * expected - 3) - 1) / 2;
  return floor(fmin(root * root, (double)keys * shape->crowding));
}

/* Costs are in bytes of whole-key xxh3. It branches on each 32 bytes of length,
 * so keys of mixed sizes pay for mispredictions too. In a database the guard's
 * branch also waits for a cold cache line, which a microbenchmark hides: below
 * WORTH_LEARNING, a plan probes faster and still makes a Get slower. */
unsigned elh_learner_useful_words(const elh_learner *learner,
                                  const elh_shape *shape,
                                  const elh_sample *sample) {
  enum {
    CLASSES = 9,
    SHORTEST = 64,
    WORTH_LEARNING = 144,
    WORD_COST = 12,
    MISPREDICTION = 320,
    COLD_LINE = 640
  };
  if (learner->options.hashing == ELH_HASHING_LEARNED)
    return ELH_PLAN_MAX_WORDS;
  if (sample->count == 0 || sample->used < SHORTEST * sample->count) return 0;
  size_t in_class[CLASSES] = {0};
  size_t commonest = 0;
  for (size_t i = 0; i < sample->count; i++) {
    size_t size = sample->keys[i].size;
    commonest = elh_max(
        commonest, ++in_class[elh_min(elh_divide_up(size, 32), CLASSES - 1)]);
  }
  double count = (double)sample->count;
  double whole = (double)sample->used / count +
                 MISPREDICTION * (1 - (double)commonest / count);
  if (whole < WORTH_LEARNING) return 0;
  double guard = shape->guard > 0
                     ? shape->first_pass * (MISPREDICTION + COLD_LINE + whole)
                     : 0;
  /* Learning has its risks, so it must save a quarter. */
  double words = (0.75 * whole - guard) / WORD_COST;
  return (unsigned)fmin(fmax(words, 0), ELH_PLAN_MAX_WORDS);
}

static bool train(elh_learner *learner, const elh_sample *first, elh_goal goal,
                  bool all, uint64_t *left) {
  elh_plan *plan = &learner->plan;
  *left = UINT64_MAX;
  if (learner->hint.count > 0 && learner->hint.count <= goal.max_words) {
    *plan = learner->hint;
    if (!elh_count_collisions(first->keys, first->count, plan, left))
      return false;
  }
  if (*left > goal.collisions) {
    *plan = (elh_plan){0};
    if (!elh_extend_plan(first->keys, first->count, goal, plan, left))
      return false;
  }
  /* More keys need more entropy than the first can show. xxh3 takes words in
   * pairs, so an odd plan gets a spare one almost for free. */
  if (all || plan->count % 2 == 0 || plan->count >= goal.max_words) return true;
  goal.min_words = plan->count + 1;
  uint64_t ignored = 0;
  return elh_extend_plan(first->keys, elh_min(first->count, 512), goal, plan,
                         &ignored);
}

void elh_learner_choose(elh_learner *learner, const elh_shape *shape,
                        const elh_sample *first, bool all) {
  double allowed = allowed_collisions(learner, shape, first->count);
  learner->max_words = elh_learner_useful_words(learner, shape, first);
  if (learner->max_words == 0 && first->count > 0) {
    give_up(learner, ELH_REASON_NO_GAIN);
    return;
  }
  if (first->count < 2 || (all && allowed < 0)) {
    give_up(learner, ELH_REASON_FEW_KEYS);
    return;
  }
  elh_goal goal = {.collisions = (uint64_t)fmax(allowed, 0),
                   .max_words = learner->max_words};
  uint64_t left = 0;
  if (!train(learner, first, goal, all, &left)) {
    give_up(learner, ELH_REASON_NO_MEMORY);
  } else if (left > (all ? goal.collisions : 4 * goal.collisions + 4)) {
    /* The first keys may be worse than the rest, but not by this much. */
    fail(learner);
  } else {
    learner->reason = ELH_REASON_LEARNED;
  }
}

static void widen(elh_learner *learner, const elh_sample *suspects) {
  elh_plan wider = learner->plan;
  elh_goal goal = {
      .max_words = learner->max_words,
      .min_words = (unsigned)elh_min(wider.count + 1, learner->max_words)};
  uint64_t left = 0;
  bool grew =
      elh_extend_plan(suspects->keys, suspects->count, goal, &wider, &left) &&
      wider.count > learner->plan.count;
  remember(learner, grew ? &wider : &(elh_plan){0});
}

void elh_learner_check(elh_learner *learner, const elh_shape *shape,
                       const elh_hashes *hashes, const elh_sample *suspects) {
  if (learner->plan.count == 0) return;
  double allowed = allowed_collisions(learner, shape, hashes->count);
  if (allowed < 0) {
    give_up(learner, ELH_REASON_FEW_KEYS);
  } else if (!elh_hashes_collisions(hashes, &learner->collisions)) {
    give_up(learner, ELH_REASON_NO_MEMORY);
  } else if ((double)learner->collisions > allowed) {
    widen(learner, suspects);
    fail(learner);
  } else {
    learner->failures = 0;
    remember(learner, &learner->plan);
  }
}
