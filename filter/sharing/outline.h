/* What a builder remembers of a file's keys for sharing: their range, and a few
 * of them as marks. A key is a mark if its hash is small enough, so each file
 * that holds it marks it again. Keys are compared as bytes, whatever the
 * database's comparator. An outline belongs to one thread. */
#ifndef ELH_FILTER_OUTLINE_H
#define ELH_FILTER_OUTLINE_H

#include "util/bytes.h"

/* Of a longer key, only so much is kept and compared. */
enum { ELH_KEPT_KEY_BYTES = 256 };

typedef struct elh_mark {
  uint8_t *key; /* its own */
  uint32_t size;
  uint32_t hash; /* the high half */
  uint64_t seen; /* the clock of the map, when a file last had it */
} elh_mark;

/* Each stands for `stride` keys. Zero is an empty list. */
typedef struct elh_marks {
  elh_mark *marks;
  size_t count;
  size_t capacity;
  unsigned halvings; /* of the rate at which keys are marked */
} elh_marks;

uint64_t elh_marks_stride(const elh_marks *list);

/* Halves the rate until it has been halved `halvings` times, and then while
 * the list is longer than it may be. */
void elh_marks_thin(elh_marks *list, unsigned halvings);

/* False if memory ran out. */
bool elh_marks_reserve(elh_marks *list, size_t count);
void elh_marks_free(elh_marks *list);

static inline elh_key elh_mark_key(const elh_mark *mark) {
  return (elh_key){mark->key, mark->size};
}

typedef struct elh_kept_key {
  size_t size;
  uint8_t bytes[ELH_KEPT_KEY_BYTES];
} elh_kept_key;

typedef struct elh_key_range {
  elh_key low;
  elh_key high;
} elh_key_range;

/* Zero, with `marks.halvings` set, is a valid start. */
typedef struct elh_outline {
  elh_kept_key first;
  elh_kept_key last;
  size_t count; /* of the keys that it was shown */
  size_t rises;
  size_t falls;
  elh_marks marks;
} elh_outline;

/* Shows it a key, in the file's order. Any keys may be left out, which makes
 * the range narrower, but for those with a hash under UINT64_MAX / 32. Without
 * memory a mark is left out, and the map then knows of fewer keys. */
void elh_outline_add(elh_outline *outline, elh_key key, uint64_t hash);

/* Whether the keys are seen not to be in the order of bytes, or its reverse. A
 * range then says nothing of what lies beneath the file. */
bool elh_outline_is_unordered(const elh_outline *outline);

/* Borrows from the outline. */
elh_key_range elh_outline_range(const elh_outline *outline);

/* Sorts the marks, and keeps one of each that lies in the range. */
void elh_outline_finish(elh_outline *outline);

#endif
