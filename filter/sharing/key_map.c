#include "filter/sharing/key_map.h"

#include <stdlib.h>

/* The marks before a key, or also at it. */
static size_t rank(const elh_marks *list, elh_key key, bool at) {
  size_t low = 0;
  for (size_t high = list->count; low < high;) {
    size_t middle = (low + high) / 2;
    if (elh_key_compare(elh_mark_key(&list->marks[middle]), key) < at) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

uint64_t elh_key_map_total(const elh_key_map *map) {
  return map->marks.count * elh_marks_stride(&map->marks);
}

uint64_t elh_key_map_within(const elh_key_map *map, elh_key_range range) {
  const elh_marks *list = &map->marks;
  return (rank(list, range.high, true) - rank(list, range.low, false)) *
         elh_marks_stride(list);
}

/* Tries moments that are evenly spaced, back to where as many keys have been
 * flushed as the map holds. */
static void prove(elh_key_map *map) {
  enum { MOMENTS = 64 };
  const elh_marks *list = &map->marks;
  uint64_t step = elh_key_map_total(map) / MOMENTS + 1;
  size_t of_age[MOMENTS] = {0};
  for (size_t i = 0; i < list->count; i++) {
    size_t age = elh_divide_up(map->flushed - list->marks[i].seen, step);
    if (age < MOMENTS) of_age[age]++;
  }
  uint64_t held = 0;
  for (size_t age = 0; age < MOMENTS; age++) {
    held += of_age[age] * elh_marks_stride(list);
    map->proven = elh_max(map->proven, held - elh_min(held, age * step));
  }
  map->unproven_marks = 0;
}

void elh_key_map_replace(elh_key_map *map, elh_outline *outline) {
  elh_marks *list = &map->marks;
  elh_marks *own = &outline->marks;
  elh_marks_thin(list, own->halvings);
  elh_marks_thin(own, list->halvings);
  if (!elh_marks_reserve(list, list->count + own->count + 1)) return;
  elh_key_range range = elh_outline_range(outline);
  size_t from = rank(list, range.low, false);
  size_t to = rank(list, range.high, true);
  for (size_t i = from; i < to; i++) free(list->marks[i].key);
  memmove(list->marks + from + own->count, list->marks + to,
          (list->count - to) * sizeof *list->marks);
  for (size_t i = 0; i < own->count; i++) {
    list->marks[from + i] = own->marks[i];
    list->marks[from + i].seen = map->flushed;
  }
  list->count += own->count - (to - from);
  map->unproven_marks += own->count;
  own->count = 0;
  elh_marks_thin(list, 0);
  /* Seldom enough for each mark to cost the same, however many there are. */
  if (32 * map->unproven_marks > list->count) prove(map);
}
