/* One pass over any number of keys, in bounded memory. Nothing but the count of
 * all keys depends on their order or on repeats. */
#ifndef ELH_TOOLS_KEY_SAMPLE_H
#define ELH_TOOLS_KEY_SAMPLE_H

#include "tools/keys/key_set.h"

/* The distinct keys whose hash is at most a limit, which halves when they no
 * longer fit. Zero with `limit` at its maximum is empty. */
typedef struct survey {
  uint64_t keys;
  size_t shortest;
  size_t longest;
  bool versioned; /* it was given writes, and counts each stored key once */
  bool extended;

  uint64_t limit; /* for counting */
  size_t counted;
  struct digest *digests;

  uint64_t sample_limit;
  size_t sampled;
  size_t used;
  char *bytes;
  elh_key *sample;
} survey;

survey survey_start(void);
key_visitor survey_add;

/* Drops the keys that were deleted, and sorts the sample. */
void survey_finish(survey *s);

/* For a finished survey that saw only a part of about this many keys. */
void survey_extend(survey *s, uint64_t keys);

void survey_free(survey *s);

bool survey_is_exact(const survey *s);
uint64_t survey_distinct(const survey *s);

#endif
