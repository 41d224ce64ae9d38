/* What each layout of layout_table.h provides: how a block is sized, built and
 * opened. */
#ifndef ELH_FILTER_LAYOUT_H
#define ELH_FILTER_LAYOUT_H

#include "filter/block.h"
#include "filter/hash_list.h"
#include "filter/reader.h"

/* What a block has to hold, and with what. */
typedef struct elh_budget {
  size_t keys;
  double bits_per_key; /* as set; `size` may be more or less */
  size_t size;         /* of the whole block, at most */
  bool guard;
  double bloom_fpr; /* at `bits_per_key` */
} elh_budget;

/* How a layout spends its bits for each key, and what rates follow. */
typedef struct elh_shape {
  elh_layout layout;
  unsigned bits;  /* tested by a probe */
  unsigned guard; /* how many of them a plan leaves to the whole key */
  double fpr;
  double first_pass; /* of ordinary misses, through the other bits */
  double guard_pass; /* of near misses, through the guard */
  double crowding;   /* the most colliding pairs for each key; 0 bars a plan */
} elh_shape;

typedef struct elh_layout_ops {
  /* The size of a whole block. */
  size_t (*size)(size_t keys, double bits_per_key);
  /* Its rate is 1 if the keys don't fit. */
  elh_shape (*shape)(const elh_budget *budget);
  /* Writes the body of a block of at most `size` bytes, for keys of which at
   * most `collisions` pairs share a learned hash. Takes the probes from
   * `header`, and fills in the body's place and the rates. ELH_UNSUPPORTED is
   * for keys that the layout can't hold, which takes crafted or much-repeated
   * ones. */
  elh_status (*build)(const elh_hashes *hashes, uint64_t collisions,
                      size_t size, elh_header *header, uint8_t *block);
  /* Sets the filter's view of a body. False if a probe could read outside it.
   */
  bool (*open)(const elh_header *header, const uint8_t *body,
               elh_filter *filter);
  /* What building allocates, in bytes for each key. A layout that allocates
   * nothing can't fail, and is what the others fall back on. */
  double working_memory;
  /* It gives way to Bloom only if that is more accurate in no more bytes. */
  bool keeps_to_its_size;
  /* It can use any fraction of a bit, so its files can lend to each other. */
  bool shares_bits;
} elh_layout_ops;

#define ELH_DECLARE_OPS(LAYOUT, name, frame) \
  extern const elh_layout_ops elh_##name##_ops;
ELH_EACH_LAYOUT(ELH_DECLARE_OPS)

/* NULL for a value that names no stored layout. */
const elh_layout_ops *elh_layout_ops_of(elh_layout layout);

#endif
