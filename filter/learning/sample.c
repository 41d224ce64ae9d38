/* A sample starts small, since short keys need only a glance, and a builder's
 * memory may be charged to the block cache. */
#include "filter/learning/sample.h"

#include <stdlib.h>

enum { FIRST_BYTES = 16 << 10 };

elh_sample *elh_sample_create(void) {
  elh_sample *sample = malloc(sizeof *sample);
  uint8_t *bytes = malloc(FIRST_BYTES);
  if (!sample || !bytes) {
    free(sample);
    free(bytes);
    return NULL;
  }
  elh_sample_clear(sample);
  sample->capacity = FIRST_BYTES;
  sample->bytes = bytes;
  return sample;
}

void elh_sample_destroy(elh_sample *sample) {
  if (sample) free(sample->bytes);
  free(sample);
}

bool elh_sample_grow(elh_sample *sample, size_t more) {
  if (more > ELH_SAMPLE_BYTES - sample->used) return false;
  size_t capacity = elh_power_of_two(sample->used + more);
  uint8_t *bytes = realloc(sample->bytes, capacity);
  if (!bytes) return false;
  sample->capacity = capacity;
  sample->bytes = bytes;
  for (size_t i = 0; i < sample->count; bytes += sample->keys[i++].size)
    sample->keys[i].data = bytes;
  return true;
}
