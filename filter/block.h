/* The frame round a filter's body: header and trailer. See docs/format.md. */
#ifndef ELH_FILTER_BLOCK_H
#define ELH_FILTER_BLOCK_H

#include "filter/layout_table.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
  ELH_HEADER_BYTES = 32,
  ELH_PADDED_HEADER_BYTES = 64,
  ELH_TRAILER_BYTES = 5,
  ELH_MAX_PROBES = 32
};

/* A fixed frame is version 1. A compact one, version 2 or 3, leaves out the
 * fields that a block doesn't need. */
typedef enum elh_frame {
  ELH_FRAME_NONE,
  ELH_FRAME_FIXED,
  ELH_FRAME_COMPACT
} elh_frame;

/* RocksDB keeps a filter's size in 32 bits. */
#define ELH_MAX_BODY_BYTES ((size_t)0xffffff00)

typedef struct elh_header {
  elh_filter_info info;
  unsigned probes; /* bits that come from the learned hash */
  bool direct;     /* a hint that nearly all keys hold the words: see words.h */
  bool long_rows;  /* a dense body may have over 64 slots: version 3 */
  bool has_family;
  uint32_t family;
  bool has_level; /* it shares bits, and was written for `level` */
  uint8_t level;
  double first_pass; /* the share of ordinary misses that reach the guard */
  size_t body_offset;
  size_t body_size;
} elh_header;

/* Where the body starts in a compact frame. */
size_t elh_compact_header_bytes(const elh_header *header);

/* Writes the frame round a body that is already in place, and returns the
 * block's size. */
size_t elh_block_seal(const elh_header *header, uint8_t *block);

/* Reads and checks the frame, but not the body. */
elh_status elh_block_parse(const uint8_t *block, size_t size,
                           elh_header *header, elh_error *error);

/* Whether these bytes must be kept from RocksDB's own readers: they are an elh
 * block or a piece of one, which those might take for a filter and deny
 * keys. */
bool elh_block_is_claimed(const uint8_t *block, size_t size);

#ifdef __cplusplus
}
#endif
#endif
