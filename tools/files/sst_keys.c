#include "tools/files/sst_keys.h"

#include <inttypes.h>
#include <stdlib.h>

#include "util/error.h"

typedef struct scan {
  const sst *table;
  elh_key dictionary;
  uint64_t wanted; /* blocks */
  uint64_t credit;
  uint64_t keys;
  key_visitor *visit_key;
  range_visitor *visit_range;
  void *context;
} scan;

/* A stored key ends in its timestamp, a type and a 7-byte sequence number. */
static void visit_entry(scan *s, elh_key stored, elh_key value) {
  size_t timestamp = s->table->facts.timestamp_bytes;
  uint64_t tag = elh_load64((const char *)stored.data + stored.size - 8);
  elh_key key = without_last(stored, 8 + timestamp);
  s->keys++;
  if (s->visit_range) {
    s->visit_range(s->context, key, without_last(value, timestamp), tag >> 8);
  } else if (s->visit_key) {
    s->visit_key(s->context, version_of(key, tag >> 8, tag & 0xff));
  }
}

static elh_status read_entries(scan *s, block_handle handle, elh_error *error) {
  elh_key block;
  elh_status status =
      sst_read_block(s->table, handle, s->dictionary, &block, error);
  if (status != ELH_OK) return status;
  block_walk e = entries_open(block);
  for (elh_key value; entries_next(&e, &value);) {
    e.in.broken = e.key.size < 8;
    if (!e.in.broken) visit_entry(s, e.key, value);
  }
  if (!entries_close(&e)) {
    status =
        ELH_FAIL(error, ELH_CORRUPT, "the block at byte %" PRIu64 " is damaged",
                 handle.offset);
  }
  free((void *)block.data);
  return status;
}

static elh_status read_if_due(void *context, block_handle handle,
                              elh_error *error) {
  scan *s = context;
  s->credit += s->wanted;
  if (s->credit < s->table->facts.data_blocks) return ELH_OK;
  s->credit -= s->table->facts.data_blocks;
  return read_entries(s, handle, error);
}

static elh_status read_partition(void *context, block_handle handle,
                                 elh_error *error) {
  const sst *t = ((scan *)context)->table;
  return sst_walk_index(t, handle, t->style, read_if_due, context, error);
}

elh_status sst_read_keys(const sst *t, uint64_t blocks, key_visitor *visit,
                         void *context, elh_error *error) {
  const sst_facts *facts = &t->facts;
  scan s = {.table = t,
            .wanted = elh_min(blocks, facts->data_blocks),
            .credit = facts->data_blocks / 2,
            .visit_key = visit,
            .context = context};
  elh_status status = ELH_OK;
  if (t->dictionary.size > 0) {
    status =
        sst_read_block(t, t->dictionary, (elh_key){0}, &s.dictionary, error);
  }
  if (status == ELH_OK && s.wanted > 0) {
    status = sst_walk_index(t, t->index, t->style,
                            t->two_level_index ? read_partition : read_if_due,
                            &s, error);
  }
  free((void *)s.dictionary.data);
  uint64_t expected = facts->entries - facts->range_deletions;
  if (status != ELH_OK || blocks < facts->data_blocks || s.keys == expected)
    return status;
  return ELH_FAIL(error, ELH_UNSUPPORTED,
                  "its index leads to %" PRIu64 " of its %" PRIu64 " keys",
                  s.keys, expected);
}

elh_status sst_read_range_deletions(const sst *t, range_visitor *visit,
                                    void *context, elh_error *error) {
  scan s = {.table = t, .visit_range = visit, .context = context};
  return t->range_deletions.size > 0
             ? read_entries(&s, t->range_deletions, error)
             : ELH_OK;
}
