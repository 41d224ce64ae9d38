/* Timing on a noisy machine: contenders take turns, round after round, and are
 * compared within each round. */
#ifndef ELH_TOOLS_TIMING_H
#define ELH_TOOLS_TIMING_H

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { MAX_CONTENDERS = 16, POOL_PROBES = 1024 };

typedef struct timing {
  double ns;      /* the median of the rounds */
  double speedup; /* over contender 0: the median of the rounds' ratios */
} timing;

double now_ns(void);

/* The nanoseconds that reading the clock takes. */
double clock_cost(void);

/* Runs one contender once, and returns the nanoseconds that an operation
 * took. */
typedef double timed_lap(void *context, size_t contender, size_t round);

void time_in_turns(timed_lap *lap, void *context, size_t contenders,
                   size_t rounds, timing *results);

/* The same for times already taken, at times[round * contenders +
 * contender]. */
void summarise_times(const double *times, size_t contenders, size_t rounds,
                     timing *results);

/* Asks one contender for up to POOL_PROBES keys, and returns anything that
 * depends on the answers. */
typedef size_t timed_probe(void *context, size_t contender, const elh_key *keys,
                           size_t count);

/* Times lookups of keys drawn at random from `keys`. 24 KiB of them at a time
 * are copied to a pool, so that they are in cache as a caller's key is, and are
 * asked for 1,024 times, or up to 1 MiB, in an order that never repeats. */
void time_probes(timed_probe *probe, void *context, size_t contenders,
                 const elh_key *keys, size_t count, timing *results);

#ifdef __cplusplus
}
#endif
#endif
