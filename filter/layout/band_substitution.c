/* From the eliminated equations of layout=band to its columns. */
#include "filter/layout/band_elimination.h"
#include "filter/layout/band_solver.h"

/* Four columns' values, for the 32 slots from the one last solved. */
typedef uint32_t windows __attribute__((vector_size(16)));

/* From the last slot back. Each new value enters at a window's lowest bit, so
 * after a block's first slot the windows are that block's words. An empty slot
 * gets zero: fingerprints are random, so that favours no key. */
ELH_INLINE void substitute(const elh_band_system *system, uint8_t *columns,
                           size_t vectors) {
  const elh_band *band = &system->band;
  windows window[ELH_BAND_MAX_WIDTH / 4] = {{0}};
  for (size_t block = band->blocks; block-- > 0;) {
    const uint64_t *slots = system->slots + block * ELH_BAND_ROW;
    for (size_t slot = ELH_BAND_ROW; slot-- > 0;) {
      windows row = (windows){0} + row_in(slots[slot]);
      windows fingerprint = (windows){0} + fingerprint_in(slots[slot]);
#pragma GCC unroll 6
      for (size_t v = 0; v < vectors; v++) {
        const windows column = (windows){1, 2, 4, 8} << 4 * v;
        window[v] += window[v];
        windows sum = (window[v] & row) ^ (fingerprint & column);
#pragma GCC unroll 5
        for (unsigned shift = 16; shift > 0; shift /= 2) sum ^= sum << shift;
        window[v] |= sum >> 31;
      }
    }
    windows words[ELH_BAND_MAX_WIDTH / 4];
    for (size_t v = 0; v < vectors; v++) words[v] = window[v];
    memcpy(columns + (elh_band_block(band, block) - band->columns), words,
           4 * elh_band_width(band, block));
  }
}

void elh_band_substitute(const elh_band_system *system, uint8_t *columns) {
  size_t width = elh_band_width(&system->band, system->band.blocks - 1);
  if (width <= 8) {
    substitute(system, columns, 2);
  } else if (width <= 12) {
    substitute(system, columns, 3);
  } else if (width <= 16) {
    substitute(system, columns, 4);
  } else {
    substitute(system, columns, 6);
  }
}
