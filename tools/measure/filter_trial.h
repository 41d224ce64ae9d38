/* A filter, learned against whole-key, on one split of some keys. Contender 0
 * is the whole key. */
#ifndef ELH_TOOLS_FILTER_TRIAL_H
#define ELH_TOOLS_FILTER_TRIAL_H

#include "elh/filter.h"
#include "tools/keys/key_set.h"
#include "tools/measure/timing.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A block of these keys, for the caller to free. `context` may be NULL. */
elh_key build_filter_block(const elh_filter_options *options,
                           const elh_filter_context *context,
                           const elh_key *keys, size_t count);

/* Its context is an array of filters. */
timed_probe probe_filters;

typedef struct learned_vs_whole {
  elh_plan plan;
  timing misses[2];
  timing hits[2];
  double fpr[2];     /* filters only */
  elh_reason reason; /* likewise */
} learned_vs_whole;

learned_vs_whole try_filter(elh_filter_options options, timed_probe *probe,
                            const key_set *stored, const key_set *missing);

#ifdef __cplusplus
}
#endif
#endif
