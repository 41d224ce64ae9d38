/* Sharing's promise and gain, over seeded lives of a simulated tree. It is also
 * where elh_usual_terms come from: with ELH_TEST_LIVES set, it prints what each
 * shape gains, and what each neighbour of those terms would. */
#include "tests/sharing/tree.h"
#include "tests/support/support.h"

static const double PROMISE = 1.05;

static bool prints(void) { return number_asked("ELH_TEST_LIVES") > 0; }

static void end_tree(tree *t) {
  if (!t->ledger) tree_open(t);
  tree_drop(t);
  tree_close(t);
}

/* ---- Any life keeps the promise ---- */

enum { TREES = 3, TENANTS = 4, MOST_ENTRIES = 160 };

typedef enum writing {
  RANDOM,
  APPENDED,
  HOT,
  SAME,
  DELETING,
  WRITINGS
} writing;

typedef struct life {
  policy policy;
  tree trees[TREES];
  uint64_t random;
  uint64_t written;
  waste sum;
} life;

static size_t pick(life *l, size_t range) {
  return elh_reduce(elh_random(&l->random), range);
}

/* A tenant has the keys with its number in their top byte. */
static void write_some(life *l, tree *t, uint64_t tenant, writing how,
                       size_t count, bool ingested) {
  entry entries[MOST_ENTRIES];
  for (size_t i = 0; i < count; i++) {
    uint64_t n = ++l->written;
    if (how == HOT) n = pick(l, 200);
    if (how == SAME) n = i;
    if (how == DELETING) n = pick(l, n);
    uint64_t place =
        how == APPENDED ? (UINT64_C(1) << 55) + n : n * ELH_GOLDEN >> 9;
    entries[i] = (entry){tenant << 56 | place, how == DELETING};
  }
  (ingested ? tree_ingest : tree_flush)(t, entries, count);
}

static void have_event(life *l, tree *t) {
  uint64_t tenant = pick(l, TENANTS);
  size_t event = pick(l, 10);
  if (event == 0) tree_compact_all(t);
  if (event == 1 || event == 2)
    tree_delete_files(t, tenant << 56, ((tenant + 1) << 56) - 1);
  if (event == 3) tree_drop(t);
  if (event == 4 || event == 5) tree_close(t);
  if (event == 6) tree_unpin(t);
  if (event == 7 && l->policy.readers_stay_open) tree_open_again(t);
}

/* It does one thing for a while. Cached filters aren't pinned. */
static void run_phase(life *l, tree *t) {
  if (!t->ledger) tree_open(t);
  uint64_t tenant = pick(l, 2) ? 0 : pick(l, TENANTS);
  writing how = pick(l, 2) ? RANDOM : (writing)pick(l, WRITINGS);
  size_t count = (size_t)MOST_ENTRIES >> pick(l, 6);
  bool pins = pick(l, 5) == 0 && l->policy.readers_stay_open;
  bool reopens = pick(l, 6) == 0;
  bool stalls = pick(l, 8) == 0;
  bool ingests = pick(l, 10) == 0;
  for (size_t flushes = 2 + pick(l, 12); flushes-- > 0;) {
    write_some(l, t, tenant, how, count, ingests);
    if (pins) tree_pin(t);
    if (!stalls) tree_settle(t);
    if (reopens) tree_close(t), tree_open(t);
  }
  waste w = tree_waste(t);
  ck_assert(w.unshared == 0 || w.reads >= 0.999 * w.bound);
  /* What the bottom gives up is all that sharing can cost. */
  ck_assert_double_le(w.reads,
                      w.unshared * exp2(0.007 * l->policy.budget + 0.25));
  l->sum.reads += w.reads;
  l->sum.unshared += w.unshared;
  have_event(l, t);
}

START_TEST(every_life_keeps_the_promise) {
  static const double BUDGETS[] = {10, 10, 6, 1, 20};
  size_t lives =
      prints() ? number_asked("ELH_TEST_LIVES") : full_or_quick(2000, 300);
  double worst = 0;
  double gain = 0;
  for (size_t seed = 0; seed < lives; seed++) {
    life l = {.random = seed + (number_asked("ELH_TEST_SEED") << 32)};
    l.policy = (policy){.terms = &elh_usual_terms,
                        .budget = BUDGETS[pick(&l, ELH_COUNT(BUDGETS))],
                        .readers_stay_open = _i};
    tree shape = {.policy = &l.policy,
                  .style = (style)pick(&l, UNIVERSAL + 1),
                  .base_entries = (size_t)40 << pick(&l, 4),
                  .file_entries = (size_t)30 << pick(&l, 4),
                  .level_0_files = 2 + pick(&l, 5)};
    for (size_t i = 0; i < TREES; i++) l.trees[i] = shape;
    size_t used = pick(&l, 3) == 0 ? TREES : 1;
    for (int phase = 0; phase < 12; phase++)
      run_phase(&l, &l.trees[pick(&l, used)]);
    for (size_t i = 0; i < TREES; i++) end_tree(&l.trees[i]);
    ck_assert_msg(l.policy.worst <= PROMISE, "life %zu: %.4f", seed,
                  l.policy.worst);
    ck_assert_double_le(l.policy.most_borrowed, ELH_MOST_BORROWED_BITS + 1e-9);
    worst = fmax(worst, l.policy.worst);
    gain += l.sum.unshared / l.sum.reads / (double)lives;
  }
  if (prints())
    printf("at most %.4f of Bloom's peak, for %.2f times fewer reads\n", worst,
           gain);
  /* Lives in which nothing was lent would show nothing. */
  ck_assert(worst > 1 && gain > 1.02);
}

START_TEST(shares_and_room_are_what_the_proof_says) {
  elh_census census = {.bits = 10, .room = INFINITY};
  const double beneath = 1e6;
  const double keys = beneath / 20; /* which could use far more */
  double sum = 0;
  for (int flush = 0; flush < 100; flush++) {
    census.level_0_taken = sum;
    sum += elh_lend(&elh_usual_terms, &census, 0, keys, beneath).bits / 10 /
           beneath;
  }
  for (census.depth = 0; census.depth < ELH_LEVELS; census.depth++)
    sum += elh_lend(&elh_usual_terms, &census, 1, 2 * keys, beneath).bits / 10 /
           beneath;
  ck_assert_double_eq_tol(sum, 0.035, 1e-6);
  census = (elh_census){.bits = 10, .room = 7};
  ck_assert_double_eq(
      elh_lend(&elh_usual_terms, &census, 1, keys, beneath).bits, 7);
  ck_assert_double_eq(elh_lend(&elh_usual_terms, &census, 1, keys, keys).bits,
                      0);
}

/* ---- The usual lives come near the bound ---- */

static const struct shape {
  const char *name;
  style style;
  bool overwritten;
  bool cached;
  size_t reopened_every;
  double of_bound; /* the least share of the best gain */
} SHAPES[] = {{"leveled", DYNAMIC_LEVELS, false, false, 0, 0.82},
              {"overwritten", DYNAMIC_LEVELS, true, false, 0, 0.85},
              {"universal", UNIVERSAL, false, false, 0, 0.8},
              {"fixed levels", FIXED_LEVELS, false, false, 0, 0.88},
              {"cached", DYNAMIC_LEVELS, false, true, 0, 0.78},
              {"reopened", DYNAMIC_LEVELS, false, false, 3, 0.78}};

/* As bench/engine/grown.h has it, and with its means over the same flushes. */
static waste grow(const struct shape *shape, const elh_terms *terms) {
  enum { FLUSHES = 240, EACH = 64, ALL = FLUSHES * EACH };
  policy p = {
      .terms = terms, .budget = 10, .readers_stay_open = !shape->cached};
  tree t = {&p, shape->style, ALL / 60, ALL / 50, .level_0_files = 4};
  tree_open(&t);
  size_t flushes = shape->overwritten ? 2 * FLUSHES : FLUSHES;
  size_t counted = shape->overwritten ? FLUSHES : 180;
  uint64_t random = 1;
  waste mean = {0};
  for (size_t flush = 0; flush < flushes; flush++) {
    entry entries[EACH];
    for (size_t i = 0; i < EACH; i++) {
      uint64_t n =
          flush < FLUSHES ? flush * EACH + i : elh_random(&random) % ALL;
      entries[i] = (entry){elh_random(&n), false};
    }
    tree_flush(&t, entries, EACH);
    tree_settle(&t);
    if (shape->reopened_every && flush % shape->reopened_every == 0)
      tree_close(&t), tree_open(&t);
    if (flush + counted < flushes) continue;
    waste w = tree_waste(&t);
    mean.reads += w.reads / (double)counted;
    mean.bound += w.bound / (double)counted;
    mean.unshared += w.unshared / (double)counted;
    mean.memory += w.memory / (double)counted;
  }
  end_tree(&t);
  return mean;
}

START_TEST(usual_life_comes_near_the_bound_in_little_more_memory) {
  waste w = grow(&SHAPES[_i], &elh_usual_terms);
  if (prints()) {
    printf(
        "%s: %.2f times fewer reads than unshared, %.2f of the bound, in %.4f "
        "of the memory\n",
        SHAPES[_i].name, w.unshared / w.reads, w.bound / w.reads, w.memory);
  }
  ck_assert_double_ge(w.bound / w.reads, SHAPES[_i].of_bound);
  ck_assert_double_le(w.memory, 1.015);
}

/* The geometric mean of the first three shapes' gains, per the memory that they
 * take: with 1% more, any filter wastes 7% fewer reads. */
static double merit_of(const elh_terms *terms) {
  double merit = 1;
  for (size_t i = 0; i < 3; i++) {
    waste w = grow(&SHAPES[i], terms);
    merit *= w.unshared / w.reads / exp2(10 * (w.memory - 1));
  }
  return cbrt(merit);
}

START_TEST(no_nearby_terms_are_much_better) {
  static const char *const NAMES[] = {"flush_share", "level_0_share",
                                      "first_share", "next_share",
                                      "break_even",  "given_up"};
  elh_terms terms = elh_usual_terms;
  double *const fields[] = {&terms.flush_share, &terms.level_0_share,
                            &terms.first_share, &terms.next_share,
                            &terms.break_even,  &terms.given_up};
  double factor = _i % 2 ? 1.5 : 1 / 1.5;
  *fields[_i / 2] *= factor;
  double change = merit_of(&terms) / merit_of(&elh_usual_terms);
  if (prints()) printf("%s times %.2f: %.3f\n", NAMES[_i / 2], factor, change);
  ck_assert_double_le(change, 1.02);
}

TESTS() {
  setvbuf(stdout, NULL, _IOLBF, 0);
  TEST_BOTH(every_life_keeps_the_promise);
  TEST(shares_and_room_are_what_the_proof_says);
  TEST_EACH(usual_life_comes_near_the_bound_in_little_more_memory, SHAPES);
  TEST_SWEEP(no_nearby_terms_are_much_better, 12, 12);
}
