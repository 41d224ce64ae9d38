#include "filter/layout/layout.h"

const elh_layout_ops *elh_layout_ops_of(elh_layout layout) {
  static const elh_layout_ops *const table[] = {
      [ELH_LAYOUT_LINE] = &elh_line_ops,
      [ELH_LAYOUT_WORD] = &elh_word_ops,
      [ELH_LAYOUT_XOR] = &elh_xor_ops,
      [ELH_LAYOUT_BAND] = &elh_band_ops};
  return (size_t)layout < ELH_COUNT(table) ? table[layout] : NULL;
}
