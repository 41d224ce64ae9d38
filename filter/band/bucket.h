/* Decides how many of one bucket's classes fit, and eliminates those.
 *
 * The plain way is to try class 0, then 1, then 2, and stop at the first that
 * fails. Each try must first save the bucket, and a failed one is wasted. So a
 * count foresees most outcomes.
 *
 * Picture the equations as a queue. Going through the slots, each equation
 * joins at its start, and each slot serves one. An equation reaches only
 * ELH_BAND_ROW slots, so a queue that long means failure, and a much shorter
 * one nearly always means success. */
#ifndef ELH_FILTER_BAND_BUCKET_H
#define ELH_FILTER_BAND_BUCKET_H

#include "filter/band/elimination.h"
#include "filter/band/equations.h"

/* A bucket's starts fall in three classes, between its thresholds. Class c has
 * the sorted equations from bounds[c] up to bounds[c + 1]. */
enum { CLASSES = 3 };

/* Eliminates all of these keys, or none. */
ELH_INLINE bool eliminate_keys(uint64_t *bucket, const uint64_t *keys,
                               size_t count, bool *has_repeats) {
  uint64_t before[ELH_BAND_BUCKET + ELH_BAND_ROW];
  copy_words(before, bucket, ELH_COUNT(before));
  for (size_t done = 0; done < count; done += MOST_AT_A_TIME) {
    if (eliminate_all(bucket, keys + done,
                      elh_min(count - done, MOST_AT_A_TIME), has_repeats))
      continue;
    copy_words(bucket, before, ELH_COUNT(before));
    return false;
  }
  return true;
}

/* The longest queue at any threshold, with the first `classes` in it. It starts
 * with the `overhang` of the bucket before. The last class starts first. */
ELH_INLINE size_t longest_queue(size_t overhang, const size_t *bounds,
                                unsigned classes) {
  size_t queue = overhang;
  size_t longest = 0;
#pragma GCC unroll 3
  for (unsigned code = 0; code < CLASSES; code++) {
    unsigned joining = CLASSES - 1 - code;
    size_t slots =
        (size_t)elh_band_threshold(code + 1) - elh_band_threshold(code);
    if (joining < classes) queue += bounds[joining + 1] - bounds[joining];
    queue -= elh_min(queue, slots);
    longest = elh_max(longest, queue);
  }
  return longest;
}

/* A repeated key's equation joins the count but needs no slot. So once there
 * are any, or if the count is too high for chance, it proves nothing. */
ELH_INLINE bool is_hopeless(size_t queue, bool has_repeats) {
  return queue >= ELH_BAND_ROW && queue < 2 * (size_t)ELH_BAND_ROW &&
         !has_repeats;
}

/* Returns how many classes went in. */
ELH_INLINE unsigned eliminate_classes(uint64_t *bucket, const uint64_t *sorted,
                                      const size_t *bounds, bool *has_repeats) {
  enum { LIKELY_TO_FIT = 24 };
  size_t overhang = 0;
  for (size_t i = 0; i < ELH_BAND_ROW; i++) overhang += row_in(bucket[i]) != 0;
  /* Once class c has joined. The first is always tried. */
  const size_t queue_with[CLASSES] = {0, longest_queue(overhang, bounds, 2),
                                      longest_queue(overhang, bounds, 3)};
  unsigned fitted = 0;
  unsigned possible = CLASSES;
  /* The first try takes all that are likely to fit, and each later one a class.
   */
  unsigned tried =
      1U + (queue_with[1] <= LIKELY_TO_FIT) + (queue_with[2] <= LIKELY_TO_FIT);
  while (fitted < possible && !is_hopeless(queue_with[fitted], *has_repeats)) {
    if (eliminate_keys(bucket, sorted + bounds[fitted],
                       bounds[tried] - bounds[fitted], has_repeats)) {
      fitted = tried;
    } else {
      possible = tried - 1;
    }
    tried = fitted + 1;
  }
  return fitted;
}

#endif
