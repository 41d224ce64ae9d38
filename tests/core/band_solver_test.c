/* The solver of layout=band, against a plain one that takes no short cuts. */
#include "filter/band/solver.h"

#include "tests/support/support.h"

enum { KEYS = 40000, REACH = ELH_BAND_BUCKET + ELH_BAND_ROW };

typedef struct plain_bucket {
  elh_band_equation slots[REACH];
} plain_bucket;

static bool place_plainly(plain_bucket *bucket, elh_band_equation e) {
  for (size_t slot = e.slot % ELH_BAND_BUCKET; e.row; slot++, e.row >>= 1) {
    if (e.row % 2 == 0) continue;
    if (bucket->slots[slot].row == 0) {
      bucket->slots[slot] = e;
      return true;
    }
    e.row ^= bucket->slots[slot].row;
    e.fingerprint ^= bucket->slots[slot].fingerprint;
  }
  return e.fingerprint == 0;
}

/* Places a bucket's equations from the lowest threshold at which all fit. */
static unsigned least_code(plain_bucket *bucket, const elh_band_equation *own,
                           size_t count) {
  for (unsigned code = 0;; code++) {
    plain_bucket tried = *bucket;
    bool fits = true;
    for (size_t i = 0; fits && i < count; i++) {
      if (own[i].slot % ELH_BAND_BUCKET >= elh_band_threshold(code))
        fits = place_plainly(&tried, own[i]);
    }
    if (!fits) continue;
    *bucket = (plain_bucket){0};
    memcpy(bucket->slots, tried.slots + ELH_BAND_BUCKET,
           ELH_BAND_ROW * sizeof *tried.slots);
    return code;
  }
}

/* With distinct keys, with each twice, and with a few a thousand times. */
START_TEST(bucket_bumps_only_what_cannot_fit) {
  static uint64_t hashes[KEYS];
  static elh_band_equation equations[KEYS];
  uint64_t random = 1;
  elh_hashes list = {0};
  for (size_t i = 0; i < KEYS; i++) {
    hashes[i] = _i == 1 && i % 2        ? hashes[i - 1]
                : _i == 2 && i >= 30000 ? hashes[i % 10]
                                        : elh_random(&random);
  }
  elh_sort_hashes(hashes, KEYS);
  for (size_t i = 0; i < KEYS; i++)
    ck_assert(elh_hashes_push(&list, hashes[i], hashes[i]));
  elh_band_system system;
  ck_assert_int_eq(elh_band_eliminate(&list, ELH_BAND_MAX_WIDTH, &system),
                   ELH_OK);
  size_t buckets = system.band.buckets[0];
  for (size_t i = 0; i < KEYS; i++)
    equations[i] =
        elh_band_equation_of(hashes[i], 0, buckets * ELH_BAND_BUCKET);
  plain_bucket bucket = {0};
  size_t end = 0;
  for (size_t b = 0; b < buckets; b++) {
    size_t first = end;
    while (end < KEYS && equations[end].slot / ELH_BAND_BUCKET == b) end++;
    ck_assert_uint_eq(system.codes[b / 4] >> 2 * (b % 4) & 3,
                      least_code(&bucket, equations + first, end - first));
  }
  ck_assert_uint_eq(end, KEYS);
  elh_band_system_free(&system);
  elh_hashes_free(&list);
}

TESTS() { TEST_RANGE(bucket_bumps_only_what_cannot_fit, 3); }
