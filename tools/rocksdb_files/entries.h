/* Walks the entries of one block of an SST: data, index or meta. */
#ifndef ELH_TOOLS_ENTRIES_H
#define ELH_TOOLS_ENTRIES_H

#include "tools/rocksdb_files/input.h"

/* A block is followed by its compression type and its checksum. */
enum { BLOCK_TRAILER_BYTES = 5 };

typedef struct block_handle {
  uint64_t offset;
  uint64_t size;
} block_handle;

block_handle take_handle(input *in);

typedef struct block_walk {
  elh_key key; /* of the current entry */

  input in; /* `broken` if the block is damaged */
  const uint8_t *start;
  input restarts;
  elh_key prefix; /* that all keys have, from format version 8 */
  bool values_apart;
  char *buffer;
  size_t capacity;
} block_walk;

/* Borrows the block. */
block_walk entries_open(elh_key block);

/* Returns whether all that was read was sound. */
bool entries_close(block_walk *e);

/* These return false at the end. The value is empty in a data block that keeps
 * its values apart. */
bool entries_next(block_walk *e, elh_key *value);

typedef struct index_style {
  bool delta_encoded;
  bool has_first_keys;
  bool has_escapes; /* from format version 8 */
} index_style;

/* `*handle` must hold the last entry's. */
bool entries_next_handle(block_walk *e, index_style style,
                         block_handle *handle);

#endif
