/* Finding the slots' values of layout=band. */
#ifndef ELH_FILTER_BAND_SOLVER_H
#define ELH_FILTER_BAND_SOLVER_H

#include "filter/band/equations.h"
#include "filter/hash_list.h"

/* The keys' equations, eliminated so that each slot starts at most one. */
typedef struct elh_band_system {
  uint64_t *slots; /* each an equation, or zero */
  uint8_t *codes;
  elh_band band; /* its layers, buckets, seed and tiles */
} elh_band_system;

/* About how many tiles and buckets `keys` keys come to. */
void elh_band_expect(size_t keys, double *tiles, double *buckets);

/* `probes` is how many bits of a fingerprint the primary hash gives. Call
 * elh_band_system_free() whatever this returns. */
elh_status elh_band_eliminate(const elh_hashes *hashes, unsigned probes,
                              elh_band_system *system);
void elh_band_system_free(elh_band_system *system);

#endif
