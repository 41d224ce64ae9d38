/* Where the parts of a stored band are. An open filter holds one of these. */
#ifndef ELH_FILTER_BAND_VIEW_H
#define ELH_FILTER_BAND_VIEW_H

#include "elh/common.h"

enum { ELH_BAND_MAX_LAYERS = 7 };

typedef struct elh_band {
  const uint8_t *codes; /* two bits for each bucket: its threshold */
  size_t starts;        /* of the first layer */
  const uint8_t *columns;
  uint32_t first_wide;
  uint8_t width;
  uint8_t first_bits; /* the columns that a probe's first step compares */
  const uint8_t *end; /* of what may be read */
  uint32_t tiles;
  uint32_t buckets[ELH_BAND_MAX_LAYERS];
  uint8_t layers; /* before the last */
  uint8_t seed;
  uint8_t dense_slots; /* 0 unless the body is dense */
} elh_band;

#endif
