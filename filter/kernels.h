/* The probes of each CPU path, specialised by layout and word count. They are
 * made in paths/. */
#ifndef ELH_FILTER_KERNELS_H
#define ELH_FILTER_KERNELS_H

#include "filter/layout_table.h"
#include "filter/reader.h"

enum { ELH_BATCH = 32 };

typedef enum elh_verdict {
  ELH_REJECTED_EARLY,
  ELH_REJECTED_AT_GUARD,
  ELH_PASSED
} elh_verdict;

typedef struct elh_probes {
  elh_probe_fn *single;
  elh_batch_fn *batch;
} elh_probes;

typedef uint64_t elh_hash_fn(const void *key, size_t size);

typedef struct elh_kernels {
  elh_probes by_form[ELH_LAYOUT_LIMIT][ELH_FORMS];
  elh_probes irregular[ELH_LAYOUT_LIMIT];
  elh_hash_fn *hash_whole;
  elh_hash_fn *hash_long; /* the same hash, but quicker on long keys */
  /* For a block that has keys. Counts nothing. */
  elh_verdict (*judge)(const elh_filter *filter, uint64_t primary,
                       uint64_t whole);
} elh_kernels;

extern const elh_kernels elh_portable_kernels;
extern const elh_kernels elh_avx2_kernels;
extern const elh_kernels elh_neon_kernels;

const elh_kernels *elh_current_kernels(void);

/* Answers for a key when the thread's countdown has run out, and tells the
 * filter's family. Counts no guard rejection. */
elh_verdict elh_probe_sample(const elh_filter *filter, const void *key,
                             size_t size);

#endif
