/* The dense body of layout=band. */
#ifndef ELH_FILTER_BAND_DENSE_H
#define ELH_FILTER_BAND_DENSE_H

#include "filter/band/equations.h"
#include "filter/hash_list.h"

/* A hundred keys can't fill tiles of 32 slots. They get a dense body instead:
 * each row spans all the slots, and the columns are packed end to end. A block
 * of version 2 has at most 64 slots there. */
enum { ELH_DENSE_MAX_SLOTS = 127, ELH_DENSE_MAX_SLOTS_IN_V2 = 64 };

ELH_INLINE __uint128_t elh_dense_row(uint64_t whole, size_t seed,
                                     size_t slots) {
  uint64_t low = elh_band_rehash(whole, seed);
  __uint128_t row = (__uint128_t)elh_band_rehash(low, 0) << 64 | low;
  return row & (((__uint128_t)1 << slots) - 1);
}

bool elh_dense_holds(const elh_band *band, uint64_t whole);

enum {
  ELH_DENSE_MAX_KEYS = ELH_DENSE_MAX_SLOTS - 1,
  ELH_DENSE_PREFIX_BYTES = 2
};

static inline size_t elh_dense_width(size_t slots, size_t body_size) {
  size_t bytes = body_size - elh_min(body_size, ELH_DENSE_PREFIX_BYTES);
  return elh_min(8 * bytes / slots, ELH_BAND_MAX_WIDTH);
}

/* With a slot to spare, more than half of the seeds work, and without, over a
 * quarter. So there is one unless it would cost a column. */
static inline size_t elh_dense_slots(size_t keys, size_t room) {
  return keys + (keys == 0 || elh_dense_width(keys + 1, room) ==
                                  elh_dense_width(keys, room));
}

/* Writes a body of at most `room` bytes, and returns its size; or 0 if there is
 * no room or no solution. */
size_t elh_dense_build(const elh_hashes *hashes, size_t room, uint8_t *body);

#endif
