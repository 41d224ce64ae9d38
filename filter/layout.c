#include "filter/layout.h"

const elh_layout_ops *elh_layout_ops_of(elh_layout layout) {
#define OPS(LAYOUT, name, frame) [ELH_LAYOUT_##LAYOUT] = &elh_##name##_ops,
  static const elh_layout_ops *const table[] = {ELH_EACH_LAYOUT(OPS)};
  return (size_t)layout < ELH_COUNT(table) ? table[layout] : NULL;
}
