/* layout=xor: each key's fingerprint is the XOR of three cells of its group.
 * The low bits of a fingerprint come from the learned hash and the rest, the
 * guard, from the whole key. Keys that share a learned hash share their cells,
 * so all but the first go in a sorted list of exceptions. */
#ifndef ELH_FILTER_XOR_H
#define ELH_FILTER_XOR_H

#include "filter/block.h"
#include "filter/hash_list.h"
#include "filter/shape.h"
#include "retrieval/group.h"

/* The body starts with the counts of groups and of exceptions. The descriptors
 * follow, then the exceptions, then the cells. */
enum { ELH_XOR_DESCRIPTORS = 8 };

ELH_INLINE size_t elh_xor_group(uint64_t hash, size_t groups) {
  return (hash >> 32) * groups >> 32;
}

/* The shape of `keys` keys in a whole block of `size` bytes. Its rate is 1 if
 * they don't fit. */
elh_shape elh_xor_shape(size_t keys, size_t size, bool guard);

/* Like elh_bloom_build(), for at most `collisions` colliding pairs. The block
 * may come out under `size`. ELH_UNSUPPORTED if a group can't be solved, which
 * takes crafted or much-repeated keys. */
elh_status elh_xor_build(const elh_hashes *hashes, uint64_t collisions,
                         size_t size, elh_header *header, uint8_t *block);

/* Whether no query can read outside the body. */
bool elh_xor_is_sound(const uint8_t *body, size_t size);

bool elh_xor_is_exception(const uint8_t *body, uint64_t whole);

#endif
