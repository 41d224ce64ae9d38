/* From the eliminated equations of layout=band to its columns. */
#ifndef ELH_FILTER_BAND_SUBSTITUTION_H
#define ELH_FILTER_BAND_SUBSTITUTION_H

#include "filter/band/solver.h"

/* Writes the columns, for the width that `system->band` now has. */
void elh_band_substitute(const elh_band_system *system, uint8_t *columns);

#endif
