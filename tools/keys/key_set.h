/* Keys held in memory. */
#ifndef ELH_TOOLS_KEY_SET_H
#define ELH_TOOLS_KEY_SET_H

#include "tools/keys/key_reader.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Zero is an empty set. */
typedef struct key_set {
  elh_key *keys;
  size_t count;
  size_t bytes;
  size_t repeats; /* that loading dropped */
  size_t capacity;
  struct key_chunk *chunks;
} key_set;

void key_set_add(key_set *set, const void *key, size_t size);
void key_set_free(key_set *set);

/* A file's distinct keys, in order of first appearance. Exits if it has none.
 * `*format` becomes the one that was read. */
key_set key_set_load(const char *path, key_format *format);

/* A copy whose bytes lie in the order of its keys. */
key_set key_set_copy(const elh_key *keys, size_t count);

void shuffle_keys(elh_key *keys, size_t count, uint64_t seed);
void sort_keys(elh_key *keys, size_t count);

/* How many of these sorted keys are below one, or also at it. */
size_t keys_below(const elh_key *keys, size_t count, elh_key key, bool or_at);

/* A random half to store, sorted as a database would give it, and the other
 * half to ask for. */
typedef struct key_split {
  key_set stored;
  key_set missing;
} key_split;

key_split key_set_split(const key_set *set, uint64_t seed);
void key_split_free(key_split *split);

#ifdef __cplusplus
}
#endif
#endif
