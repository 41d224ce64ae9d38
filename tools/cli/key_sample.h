/* One pass over any number of keys, in bounded memory. Nothing but the count of
 * all keys depends on their order or on repeats. */
#ifndef ELH_TOOLS_KEY_SAMPLE_H
#define ELH_TOOLS_KEY_SAMPLE_H

#include "tools/keys/key_set.h"

/* The distinct keys whose hash is at most a limit, which halves when they no
 * longer fit. Zero with `limit` at its maximum is empty. */
typedef struct key_sample {
  uint64_t keys;
  size_t shortest;
  size_t longest;
  bool versioned; /* it was given writes, and counts each stored key once */
  bool extended;

  uint64_t limit; /* for counting */
  size_t counted;
  size_t slots; /* a power of two */
  struct digest *digests;

  uint64_t sample_limit;
  size_t sampled;
  size_t used;
  char *bytes;
  elh_key *sample;
} key_sample;

key_sample key_sample_start(void);
key_visitor key_sample_add;

/* Drops the keys that were deleted, and sorts the sample. */
void key_sample_finish(key_sample *s);

/* For a finished sample that saw only a part of about this many keys. */
void key_sample_extend(key_sample *s, uint64_t keys);

void key_sample_free(key_sample *s);

bool key_sample_is_exact(const key_sample *s);
uint64_t key_sample_distinct(const key_sample *s);

#endif
