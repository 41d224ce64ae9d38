/* Finding the slots' values of layout=band. */
#ifndef ELH_FILTER_BAND_SOLVER_H
#define ELH_FILTER_BAND_SOLVER_H

#include "filter/hash_list.h"
#include "filter/layout/band.h"

/* The keys' equations, eliminated so that each slot starts at most one. */
typedef struct elh_band_system {
  uint64_t *slots; /* each an equation, or zero */
  uint8_t *codes;
  elh_band band; /* its layers, buckets, seed and blocks */
} elh_band_system;

/* About how many blocks and buckets `keys` keys come to. */
void elh_band_expect(size_t keys, double *blocks, double *buckets);

/* `probes` is how many bits of a fingerprint the primary hash gives. Call
 * elh_band_system_free() whatever this returns. */
elh_status elh_band_eliminate(const elh_hashes *hashes, unsigned probes,
                              elh_band_system *system);
void elh_band_system_free(elh_band_system *system);

/* Writes the columns, for the width that `system->band` now has. */
void elh_band_substitute(const elh_band_system *system, uint8_t *columns);

#endif
