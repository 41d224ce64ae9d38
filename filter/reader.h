/* A filter's insides, for the probes and for the plugin, which embeds one. */
#ifndef ELH_FILTER_READER_H
#define ELH_FILTER_READER_H

#include "elh/filter.h"
#include "hash/words.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef bool elh_probe_fn(const elh_filter *filter, const void *key,
                          size_t size);
typedef void elh_batch_fn(const elh_filter *filter, const elh_key *const *keys,
                          size_t count, bool *answers);

enum { ELH_BAND_MAX_LAYERS = 7 };

/* A view of a body of layout=band. */
typedef struct elh_band {
  const uint8_t *codes; /* two bits for each bucket: its threshold */
  size_t starts;        /* of the first layer */
  /* For narrow blocks and for wide ones: where block 0 would be, and the bytes
   * from each to the next. */
  uintptr_t origins[2];
  uint8_t strides[2];
  uint8_t width;
  uint8_t first_bits; /* the columns that a probe's first step compares */
  uint32_t first_wide;
  const uint8_t *columns;
  const uint8_t *end; /* of what may be read */
  uint32_t blocks;
  uint32_t buckets[ELH_BAND_MAX_LAYERS];
  uint8_t layers; /* before the last */
  uint8_t seed;
  uint8_t dense_slots; /* 0 unless the body is dense */
} elh_band;

/* What most probes of a band read comes first, in 48 bytes. */
struct elh_filter {
  elh_probe_fn *probe;
  elh_band band;
  const uint8_t *body;
  uint32_t blocks; /* or groups; 0 if there are no keys */
  uint8_t probes;
  uint8_t guard;
  uint8_t layout;
  bool irregular; /* the specialised probes can't read it */
  elh_picker picker;
  elh_batch_fn *batch;
  const struct elh_kernels *kernels;
  struct elh_family *family;     /* may be NULL */
  struct elh_feedback *feedback; /* NULL if this block gives none */
  double guard_share; /* of rejected ordinary misses, those at the guard */
  uint64_t identity;
  /* Where it is counted, if that isn't NULL, and as what. */
  struct elh_open_filters *counted;
  uint32_t level;
  uint32_t keys;
  size_t size;
};

/* Makes a usable filter even on failure: one that may contain everything. */
elh_status elh_filter_init(elh_filter *filter, const void *block, size_t size,
                           elh_filter_history *history, bool feedback,
                           elh_error *error);

/* Leaves the history. */
void elh_filter_end(elh_filter *filter);

#ifdef __cplusplus
}
#endif
#endif
