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

/* Above every value of elh_layout, ELH_LAYOUT_AUTO included. */
enum { ELH_LAYOUT_LIMIT = ELH_LAYOUT_BAND + 1 };

#endif
