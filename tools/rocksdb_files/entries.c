#include "tools/rocksdb_files/entries.h"

#include <stdlib.h>

#include "tools/program/fatal.h"

/* A block's last word counts its restart points, under these flags. */
#define HAS_HASH_INDEX (1U << 31)
#define UNKNOWN_FLAG (1U << 30)
#define VALUES_APART (1U << 28)
#define RESTART_COUNT (VALUES_APART - 1)

block_handle take_handle(input *in) {
  uint64_t offset = take_varint(in);
  return (block_handle){offset, take_varint(in)};
}

static input take_last(input *in, size_t size) {
  in->broken |= size > in->left;
  if (in->broken) return (input){.broken = true};
  in->left -= size;
  return (input){in->at + in->left, size, false};
}

static uint32_t take_last_number(input *in, size_t size) {
  input last = take_last(in, size);
  return (uint32_t)take_fixed(&last, size);
}

block_walk entries_open(elh_key block) {
  block_walk e = {.in = input_of(block), .start = block.data};
  uint32_t footer = take_last_number(&e.in, 4);
  e.values_apart = footer & VALUES_APART;
  size_t values = e.values_apart ? take_last_number(&e.in, 4) : SIZE_MAX;
  if (footer & HAS_HASH_INDEX) take_last(&e.in, take_last_number(&e.in, 2));
  e.restarts = take_last(&e.in, 4 * (size_t)(footer & RESTART_COUNT));
  e.in.left = elh_min(e.in.left, values);
  e.in.broken |= (footer & UNKNOWN_FLAG) != 0;
  /* Whatever lies before the first entry is the prefix. */
  if (e.restarts.left >= 4) e.prefix = take(&e.in, elh_load32(e.restarts.at));
  return e;
}

bool entries_close(block_walk *e) {
  free(e->buffer);
  return !e->in.broken;
}

/* A key is the start of the last one, or else the prefix, and then bytes of its
 * own. */
static void take_key(block_walk *e, uint64_t shared, uint64_t own) {
  e->in.broken |= shared > e->key.size;
  elh_key rest = take(&e->in, own);
  if (e->in.broken) return;
  size_t start = shared > 0 ? shared : e->prefix.size;
  if (start + own >= e->capacity) {
    e->capacity = 2 * (start + own) + 64;
    e->buffer = reallocate(e->buffer, e->capacity, 1);
  }
  if (shared == 0) elh_copy(e->buffer, e->prefix.data, start);
  elh_copy(e->buffer + start, rest.data, rest.size);
  e->key = (elh_key){e->buffer, start + own};
}

static bool passes_restart(block_walk *e) {
  bool at = has_more(&e->restarts) &&
            elh_load32(e->restarts.at) == (size_t)(e->in.at - e->start);
  if (at) take(&e->restarts, 4);
  return at;
}

bool entries_next(block_walk *e, elh_key *value) {
  if (!has_more(&e->in)) return false;
  bool locates_value = e->values_apart && passes_restart(e);
  uint64_t shared = take_varint(&e->in);
  uint64_t own = take_varint(&e->in);
  uint64_t value_size = take_varint(&e->in);
  if (locates_value) take_varint(&e->in);
  take_key(e, shared, own);
  *value = take(&e->in, e->values_apart ? 0 : value_size);
  return !e->in.broken;
}

/* With delta encoding, an entry that shares key bytes with the last gives only
 * its change in size, zigzag-coded, and its block follows the last. With
 * escapes that number is one more, and zero means that a whole handle follows.
 */
bool entries_next_handle(block_walk *e, index_style style,
                         block_handle *handle) {
  if (!has_more(&e->in)) return false;
  uint64_t shared = take_varint(&e->in);
  uint64_t own = take_varint(&e->in);
  if (!style.delta_encoded) take_varint(&e->in);
  take_key(e, shared, own);
  bool follows = style.delta_encoded && shared > 0;
  uint64_t zigzag = follows ? take_varint(&e->in) : 0;
  if (follows && (!style.has_escapes || zigzag-- > 0)) {
    handle->offset += handle->size + BLOCK_TRAILER_BYTES;
    handle->size += (zigzag >> 1) ^ -(zigzag & 1);
  } else {
    *handle = take_handle(&e->in);
  }
  if (style.has_first_keys) take_string(&e->in);
  return !e->in.broken;
}
