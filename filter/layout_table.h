/* Every layout that a block can have. Each row is
 *
 *   X(its constant after ELH_LAYOUT_, its name, its folder, its frame)
 *
 * A folder has all that is particular to its layouts:
 *   layout.c  elh_NAME_ops, which sizes, builds and checks a block: see
 * layout.h probes.h  the probes, which paths/body.h compiles for each CPU path
 * The frames are in block.h. */
#ifndef ELH_FILTER_LAYOUT_TABLE_H
#define ELH_FILTER_LAYOUT_TABLE_H

#include "elh/filter.h"

#define ELH_EACH_LAYOUT(X)    \
  X(LINE, line, bloom, FIXED) \
  X(WORD, word, bloom, FIXED) \
  X(XOR, xor, xor, FIXED)     \
  X(BAND, band, band, COMPACT)

/* The values of elh_layout are those, and ELH_LAYOUT_AUTO. */
#define ELH_LAYOUT_ROW(LAYOUT, name, folder, frame) ELH_ROW_OF_##LAYOUT,
enum { ELH_ROW_OF_AUTO, ELH_EACH_LAYOUT(ELH_LAYOUT_ROW) ELH_LAYOUT_LIMIT };

#endif
