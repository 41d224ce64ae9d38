#include "filter/band/dense.h"

enum { SEEDS = 256 };

/* The equation whose lowest bit is each slot. */
typedef struct triangle {
  __uint128_t rows[ELH_DENSE_MAX_SLOTS];
  uint32_t fingerprints[ELH_DENSE_MAX_SLOTS];
} triangle;

static size_t lowest_bit(__uint128_t row) {
  return (size_t)((uint64_t)row ? __builtin_ctzll((uint64_t)row)
                                : 64 + __builtin_ctzll((uint64_t)(row >> 64)));
}

static unsigned parity(__uint128_t bits) {
  return (unsigned)__builtin_parityll((uint64_t)(bits ^ bits >> 64));
}

static bool eliminate(const elh_hashes *hashes, size_t slots, size_t seed,
                      triangle *t) {
  *t = (triangle){{0}, {0}};
  for (size_t i = 0; i < hashes->count; i++) {
    uint64_t whole = *elh_hashes_at(hashes, i);
    __uint128_t row = elh_dense_row(whole, seed, slots);
    uint32_t fingerprint = elh_band_fingerprint(whole);
    while (row != 0 && t->rows[lowest_bit(row)] != 0) {
      fingerprint ^= t->fingerprints[lowest_bit(row)];
      row ^= t->rows[lowest_bit(row)];
    }
    if (row == 0 && fingerprint != 0) return false;
    if (row == 0) continue;
    t->rows[lowest_bit(row)] = row;
    t->fingerprints[lowest_bit(row)] = fingerprint;
  }
  return true;
}

size_t elh_dense_build(const elh_hashes *hashes, size_t room, uint8_t *body) {
  size_t slots = elh_dense_slots(hashes->count, room);
  size_t width = elh_dense_width(slots, room);
  triangle t;
  size_t seed = 0;
  while (seed < SEEDS && !eliminate(hashes, slots, seed, &t)) seed++;
  if (seed == SEEDS || width == 0) return 0;
  size_t size = ELH_DENSE_PREFIX_BYTES + elh_divide_up(width * slots, 8);
  memset(body, 0, size);
  body[0] = (uint8_t)(ELH_BAND_DENSE | slots);
  body[1] = (uint8_t)seed;
  /* Rounding up to a byte may have made room for more. */
  width = elh_dense_width(slots, size);
  for (size_t column = 0; column < width; column++) {
    __uint128_t values = 0;
    for (size_t slot = slots; slot-- > 0;) {
      uint64_t value =
          (parity(values & t.rows[slot]) ^ t.fingerprints[slot] >> column) & 1;
      values |= (__uint128_t)value << slot;
      size_t bit = column * slots + slot;
      body[ELH_DENSE_PREFIX_BYTES + bit / 8] |= (uint8_t)(value << bit % 8);
    }
  }
  return size;
}

bool elh_dense_holds(const elh_band *band, uint64_t whole) {
  size_t slots = band->dense_slots;
  __uint128_t row = elh_dense_row(whole, band->seed, slots);
  uint32_t fingerprint = elh_band_fingerprint(whole);
  for (size_t column = 0; column < band->width; column++) {
    size_t bit = column * slots;
    __uint128_t bytes = 0;
    for (size_t at = (bit + slots - 1) / 8 + 1; --at > bit / 8;)
      bytes = bytes << 8 | band->columns[at];
    bytes =
        bytes << (8 - bit % 8) | (unsigned)band->columns[bit / 8] >> bit % 8;
    if ((parity(bytes & row) ^ fingerprint >> column) & 1) return false;
  }
  return true;
}
