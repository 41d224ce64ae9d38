#include "filter/sharing/outline.h"

#include <stdlib.h>

enum {
  /* 25,000 keys then have 100 marks, which count them to within a tenth. */
  FIRST_STRIDE = 256,
  /* A list grows with the root of its keys, to this. Each file above the
   * bottom then has five marks beneath it, even among 16,000 files. */
  MOST_MARKS = 8192
};

uint64_t elh_marks_stride(const elh_marks *list) {
  return (uint64_t)FIRST_STRIDE << list->halvings;
}

static bool is_marked(const elh_marks *list, uint32_t hash) {
  return hash < (UINT64_C(1) << 32) / elh_marks_stride(list);
}

void elh_marks_thin(elh_marks *list, unsigned halvings) {
  while (list->halvings < halvings ||
         list->count > elh_min(2 * elh_marks_stride(list), MOST_MARKS)) {
    list->halvings++;
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
      if (is_marked(list, list->marks[i].hash)) {
        list->marks[kept++] = list->marks[i];
      } else {
        free(list->marks[i].key);
      }
    }
    list->count = kept;
  }
}

bool elh_marks_reserve(elh_marks *list, size_t count) {
  if (count <= list->capacity) return true;
  size_t capacity = count + count / 4 + 16;
  elh_mark *grown = realloc(list->marks, capacity * sizeof *grown);
  if (!grown) return false;
  list->marks = grown;
  list->capacity = capacity;
  return true;
}

void elh_marks_free(elh_marks *list) {
  for (size_t i = 0; i < list->count; i++) free(list->marks[i].key);
  free(list->marks);
  *list = (elh_marks){0};
}

static elh_key key_of(const elh_kept_key *kept) {
  return (elh_key){kept->bytes, kept->size};
}

static void add_mark(elh_marks *list, elh_key key, uint32_t hash) {
  if (!elh_marks_reserve(list, list->count + 1)) return;
  uint8_t *copy = malloc(key.size + 1);
  if (!copy) return;
  elh_copy(copy, key.data, key.size);
  list->marks[list->count++] = (elh_mark){copy, (uint32_t)key.size, hash, 0};
  elh_marks_thin(list, 0);
}

void elh_outline_add(elh_outline *outline, elh_key key, uint64_t hash) {
  bool cut = key.size > ELH_KEPT_KEY_BYTES;
  key.size = elh_min(key.size, ELH_KEPT_KEY_BYTES);
  elh_key last = key_of(&outline->last);
  int step = elh_key_compare(key, last);
  /* RocksDB adds a key's prefix after the key. */
  bool is_prefix = step < 0 && key.size < last.size &&
                   elh_key_equal(key, (elh_key){last.data, key.size});
  elh_copy(outline->last.bytes, key.data, key.size);
  outline->last.size = key.size;
  if (outline->count++ == 0) {
    outline->first = outline->last;
  } else if (step != 0 || cut) {
    /* Keys that differ only in what was cut off could lie either way. */
    outline->rises += step >= 0;
    outline->falls += step <= 0 && !is_prefix;
  } else {
    return;
  }
  if (is_marked(&outline->marks, (uint32_t)(hash >> 32)))
    add_mark(&outline->marks, key, (uint32_t)(hash >> 32));
}

/* A few steps may go the wrong way, as where a key's versions descend. Counting
 * in little-endian numbers does so in one step of eight. */
bool elh_outline_is_unordered(const elh_outline *outline) {
  size_t wrong = elh_min(outline->rises, outline->falls);
  return wrong > 2 && 16 * wrong > outline->count;
}

elh_key_range elh_outline_range(const elh_outline *outline) {
  elh_key first = key_of(&outline->first);
  elh_key last = key_of(&outline->last);
  return elh_key_compare(first, last) <= 0 ? (elh_key_range){first, last}
                                           : (elh_key_range){last, first};
}

static int by_key(const void *a, const void *b) {
  return elh_key_compare(elh_mark_key(a), elh_mark_key(b));
}

void elh_outline_finish(elh_outline *outline) {
  elh_marks *list = &outline->marks;
  if (list->count == 0) return;
  qsort(list->marks, list->count, sizeof *list->marks, by_key);
  elh_key_range range = elh_outline_range(outline);
  size_t kept = 0;
  for (size_t i = 0; i < list->count; i++) {
    elh_mark mark = list->marks[i];
    if (elh_key_compare(elh_mark_key(&mark), range.low) >= 0 &&
        elh_key_compare(elh_mark_key(&mark), range.high) <= 0 &&
        (kept == 0 || by_key(&list->marks[kept - 1], &mark) != 0)) {
      list->marks[kept++] = mark;
    } else {
      free(mark.key);
    }
  }
  list->count = kept;
}
