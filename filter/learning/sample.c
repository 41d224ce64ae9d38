/* A sample starts small, since short keys need only a glance. A builder's
 * memory may be charged to the block cache, and even memory that it never
 * touches can tip malloc into giving pages back after each file. */
#include "filter/learning/sample.h"

#include <stdlib.h>

enum { FIRST_BYTES = 4 << 10, FIRST_KEYS = 256 };

static bool make_room_for_keys(elh_sample *sample, size_t room) {
  elh_key *keys = malloc(room * (sizeof *keys + sizeof *sample->hashes));
  if (!keys) return false;
  uint64_t *hashes = (uint64_t *)(keys + room);
  for (size_t i = 0; i < sample->count; i++) {
    keys[i] = sample->keys[i];
    hashes[i] = sample->hashes[i];
  }
  free(sample->keys);
  sample->keys = keys;
  sample->hashes = hashes;
  sample->room = room;
  return true;
}

static bool make_room_for_bytes(elh_sample *sample, size_t capacity) {
  uint8_t *bytes = realloc(sample->bytes, capacity);
  if (!bytes) return false;
  sample->capacity = capacity;
  sample->bytes = bytes;
  for (size_t i = 0; i < sample->count; bytes += sample->keys[i++].size)
    sample->keys[i].data = bytes;
  return true;
}

elh_sample *elh_sample_create(void) {
  elh_sample *sample = malloc(sizeof *sample);
  if (!sample) return NULL;
  *sample = (elh_sample){0};
  if (make_room_for_keys(sample, FIRST_KEYS) &&
      make_room_for_bytes(sample, FIRST_BYTES))
    return sample;
  elh_sample_destroy(sample);
  return NULL;
}

void elh_sample_destroy(elh_sample *sample) {
  if (!sample) return;
  free(sample->bytes);
  free(sample->keys);
  free(sample);
}

bool elh_sample_grow(elh_sample *sample, size_t more) {
  if (sample->count == ELH_SAMPLE_KEYS ||
      more > ELH_SAMPLE_BYTES - sample->used)
    return false;
  return (sample->count < sample->room ||
          make_room_for_keys(sample, ELH_SAMPLE_KEYS)) &&
         (more <= sample->capacity - sample->used ||
          make_room_for_bytes(sample, elh_power_of_two(sample->used + more)));
}
