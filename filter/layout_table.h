/* Every layout that a block can have. Each row is
 *
 *   X(its constant after ELH_LAYOUT_, its name, its frame)
 *
 * The frames are in block.h. A folder has all that is particular to its
 * layouts:
 *
 * - layout.c sizes, builds and checks a block, as layout.h asks.
 * - probes.h has the probes, which paths/body.h compiles for each CPU path. */
#ifndef ELH_FILTER_LAYOUT_TABLE_H
#define ELH_FILTER_LAYOUT_TABLE_H

#include "elh/filter.h"

#define ELH_EACH_LAYOUT(X) \
  X(LINE, line, FIXED)     \
  X(WORD, word, FIXED)     \
  X(XOR, xor, FIXED)       \
  X(BAND, band, COMPACT)

/* The values of elh_layout are those, ELH_LAYOUT_AUTO and ELH_LAYOUT_STOCK. */
#define ELH_LAYOUT_ROW(LAYOUT, name, frame) ELH_ROW_OF_##LAYOUT,
enum {
  ELH_ROW_OF_AUTO,
  ELH_ROW_OF_STOCK,
  ELH_EACH_LAYOUT(ELH_LAYOUT_ROW) ELH_LAYOUT_LIMIT
};

#endif
