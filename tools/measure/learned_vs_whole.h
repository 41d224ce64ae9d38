/* elh's structures, learned against whole-key, on one split of some keys. The
 * elh command and the benchmarks share these. Contender 0 is the whole key. */
#ifndef ELH_TOOLS_LEARNED_VS_WHOLE_H
#define ELH_TOOLS_LEARNED_VS_WHOLE_H

#include "elh/filter.h"
#include "elh/partitioner.h"
#include "elh/retrieval.h"
#include "elh/table.h"
#include "tools/keys/key_set.h"
#include "tools/measure/timing.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A block of these keys, for the caller to free. `context` may be NULL. */
elh_key build_filter_block(const elh_filter_options *options,
                           const elh_filter_context *context,
                           const elh_key *keys, size_t count);

/* Key i gets the value i. */
elh_table *build_table(const elh_table_options *options, const elh_key *keys,
                       size_t count);

/* These take an array of the structures as their context. */
timed_probe probe_tables, probe_table_batches, probe_retrievals,
    probe_retrieval_batches;

typedef struct learned_vs_whole {
  elh_plan plan;
  timing misses[2];
  timing hits[2];
  double fpr[2];     /* filters only */
  elh_reason reason; /* likewise */
} learned_vs_whole;

learned_vs_whole try_filter(elh_filter_options options, const key_set *stored,
                            const key_set *missing);
learned_vs_whole try_table(const key_set *stored, const key_set *missing);

/* These have no misses. */
learned_vs_whole try_retrieval(const key_set *stored);

typedef enum partition_output {
  OUTPUT_BINS,
  OUTPUT_POSITIONS,
  OUTPUT_KEYS
} partition_output;

/* Trains on `sample`, and times and measures on `unseen`. */
learned_vs_whole try_partitioner(uint32_t bins, partition_output output,
                                 const key_set *sample, const key_set *unseen,
                                 elh_skew skews[2]);

#ifdef __cplusplus
}
#endif
#endif
