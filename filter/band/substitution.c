#include "filter/band/substitution.h"

#include "elh/cpu.h"
#include "filter/band/elimination.h"

/* Four columns' values, for the 32 slots from the one last solved. */
typedef uint32_t windows __attribute__((vector_size(16)));

static void store_tile(const elh_band *band, size_t tile, const void *words,
                       uint8_t *columns) {
  memcpy(columns + (elh_band_tile(band, tile) - band->columns), words,
         4 * elh_band_width(band, tile));
}

/* From the last slot back. Each new value enters at a window's lowest bit, so
 * after a tile's first slot the windows are that tile's words. An empty slot
 * gets zero: fingerprints are random, so that favours no key. */
ELH_INLINE void substitute(const elh_band_system *system, uint8_t *columns,
                           size_t vectors) {
  const elh_band *band = &system->band;
  windows window[ELH_BAND_MAX_WIDTH / 4] = {{0}};
  for (size_t tile = band->tiles; tile-- > 0;) {
    const uint64_t *slots = system->slots + tile * ELH_BAND_ROW;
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
    store_tile(band, tile, words, columns);
  }
}

#ifdef __x86_64__
typedef uint32_t wide_windows __attribute__((vector_size(32)));

ELH_INLINE ELH_AVX2 wide_windows solve_eight(wide_windows window, uint32_t row,
                                             uint32_t fingerprint, size_t v) {
  const wide_windows column = (wide_windows){1, 2, 4, 8, 16, 32, 64, 128}
                              << 8 * v;
  wide_windows sum = (window & row) ^ (fingerprint & column);
  sum ^= sum >> 1;
  sum ^= sum >> 2;
  /* The compiler would turn this product into shifts. */
  wide_windows nibbles = (wide_windows){0} + 0x88888888;
  __asm__("" : "+x"(nibbles));
  return (sum & 0x11111111) * nibbles >> 31;
}

/* The same, two slots at a time. With the later one taken out of the earlier
 * one's row, neither waits for the other. */
ELH_INLINE ELH_AVX2 void substitute_in_pairs(const elh_band_system *system,
                                             uint8_t *columns, size_t vectors) {
  const elh_band *band = &system->band;
  wide_windows window[ELH_BAND_MAX_WIDTH / 8] = {{0}};
  for (size_t tile = band->tiles; tile-- > 0;) {
    const uint64_t *slots = system->slots + tile * ELH_BAND_ROW;
    for (size_t slot = ELH_BAND_ROW; slot > 0; slot -= 2) {
      uint64_t later = slots[slot - 1];
      uint64_t earlier = slots[slot - 2];
      uint64_t taken = later & -(uint64_t)(row_in(earlier) >> 1 & 1);
      uint32_t row = row_in(earlier) >> 2 ^ row_in(taken) >> 1;
#pragma GCC unroll 3
      for (size_t v = 0; v < vectors; v++) {
        wide_windows high = solve_eight(window[v], row_in(later) >> 1,
                                        fingerprint_in(later), v);
        wide_windows low =
            solve_eight(window[v], row, fingerprint_in(earlier ^ taken), v);
        window[v] = window[v] << 2 | (high + high) | low;
      }
    }
    wide_windows words[ELH_BAND_MAX_WIDTH / 8];
    for (size_t v = 0; v < vectors; v++) words[v] = window[v];
    store_tile(band, tile, words, columns);
  }
}

static ELH_AVX2 void substitute_with_avx2(const elh_band_system *system,
                                          uint8_t *columns, size_t width) {
  if (width <= 8) {
    substitute_in_pairs(system, columns, 1);
  } else if (width <= 16) {
    substitute_in_pairs(system, columns, 2);
  } else {
    substitute_in_pairs(system, columns, 3);
  }
}
#endif

void elh_band_substitute(const elh_band_system *system, uint8_t *columns) {
  size_t width = elh_band_width(&system->band, system->band.tiles - 1);
#ifdef __x86_64__
  if (elh_cpu_current() != ELH_CPU_PORTABLE) {
    substitute_with_avx2(system, columns, width);
    return;
  }
#endif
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
