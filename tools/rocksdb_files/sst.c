#include "tools/rocksdb_files/sst.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util/error.h"
#include "tools/program/fatal.h"
#include "tools/rocksdb_files/compression.h"

enum { FOOTER_BYTES = 53, OLDEST_VERSION = 2, NEWEST_VERSION = 8 };

static const struct table_kind {
  uint64_t magic;
  const char *name;
} KINDS[] = {{0x88e241b785f4cff7, "block-based"},
             {0xdb4775248b80fb57, "format_version 0 or LevelDB"},
             {0x8242229663bf9564, "plain"},
             {0x4f3418eb7a8f13b8, "plain"},
             {0x926789d0c5f17873, "cuckoo"},
             {0xb3aa9ff0b3aa9ff0, "Pebble"}};

/* Sets errno to 0 if the file was merely too short. */
static bool read_at(int file, uint64_t offset, uint8_t *bytes, size_t size) {
  errno = 0;
  for (size_t done = 0; done < size;) {
    ssize_t got =
        pread(file, bytes + done, size - done, (off_t)(offset + done));
    if (got <= 0) return false;
    done += (size_t)got;
  }
  return true;
}

static uint64_t size_of(int file) {
  struct stat status;
  return fstat(file, &status) == 0 ? (uint64_t)status.st_size : 0;
}

static const struct table_kind *kind_of(int file, uint64_t size) {
  uint8_t magic[8];
  if (size < FOOTER_BYTES || !read_at(file, size - 8, magic, 8)) return NULL;
  for (size_t i = 0; i < ELH_COUNT(KINDS); i++)
    if (KINDS[i].magic == elh_load64(magic)) return &KINDS[i];
  return NULL;
}

bool is_sst_file(const char *path) {
  struct stat status;
  /* Opening a pipe would disturb its writer. */
  if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) return false;
  int file = open(path, O_RDONLY);
  if (file < 0) return false;
  bool known = kind_of(file, (uint64_t)status.st_size) != NULL;
  close(file);
  return known;
}

/* From format version 6, a checksum depends on the file and the place in it. */
static uint32_t checksum_at(const sst *t, uint64_t offset, const uint8_t *bytes,
                            size_t size) {
  uint32_t place = (uint32_t)offset + (uint32_t)(offset >> 32);
  return checksum_of(t->checksum, bytes, size) +
         (t->checksum_base ? t->checksum_base ^ place : 0);
}

static bool is_sound(const sst *t, block_handle h, const uint8_t *bytes) {
  return t->checksum == CHECKSUM_NONE ||
         checksum_at(t, h.offset, bytes, h.size + 1) ==
             elh_load32(bytes + h.size + 1);
}

/* Ingestion may write a sequence number into the properties, and leave their
 * checksum as it was for zero. */
static bool is_sound_as_ingested(const sst *t, block_handle h, uint8_t *bytes) {
  block_walk e = entries_open((elh_key){bytes, h.size});
  for (elh_key value; entries_next(&e, &value);) {
    if (value.size == 8 &&
        bytes_are(e.key, "rocksdb.external_sst_file.global_seqno"))
      memset(bytes + ((const uint8_t *)value.data - bytes), 0, 8);
  }
  return entries_close(&e) && is_sound(t, h, bytes);
}

elh_status sst_read_block(const sst *t, block_handle handle, elh_key dictionary,
                          elh_key *block, elh_error *error) {
  if (handle.offset > t->size || handle.size > UINT32_MAX ||
      handle.size + BLOCK_TRAILER_BYTES > t->size - handle.offset)
    return ELH_FAIL(error, ELH_CORRUPT, "a block lies outside the file");
  uint8_t *bytes = allocate(handle.size + BLOCK_TRAILER_BYTES, 1);
  elh_status status = ELH_OK;
  if (!read_at(t->file, t->start + handle.offset, bytes,
               handle.size + BLOCK_TRAILER_BYTES)) {
    status = ELH_FAIL(error, ELH_CORRUPT, "%s",
                      errno ? strerror(errno) : "the file has shrunk");
  } else if (!is_sound(t, handle, bytes) &&
             !(handle.offset == t->properties.offset &&
               is_sound_as_ingested(t, handle, bytes))) {
    status = ELH_FAIL(error, ELH_CORRUPT,
                      "the block at byte %" PRIu64 " fails its checksum",
                      handle.offset);
  } else if (bytes[handle.size] == 0) {
    *block = (elh_key){bytes, handle.size};
    return ELH_OK;
  } else {
    status = unpack_block(bytes[handle.size], (elh_key){bytes, handle.size},
                          dictionary, block, error);
  }
  free(bytes);
  return status;
}

elh_status sst_walk_index(const sst *t, block_handle index, index_style style,
                          sst_handle_visitor *visit, void *context,
                          elh_error *error) {
  elh_key block;
  elh_status status = sst_read_block(t, index, (elh_key){0}, &block, error);
  if (status != ELH_OK) return status;
  block_walk e = entries_open(block);
  for (block_handle h = {0};
       status == ELH_OK && entries_next_handle(&e, style, &h);)
    status = visit(context, h, error);
  if (!entries_close(&e))
    status = ELH_FAIL(error, ELH_CORRUPT, "an index block is damaged");
  free((void *)block.data);
  return status;
}

typedef void entry_visitor(sst *t, elh_key name, input value);

static elh_status walk_meta_block(sst *t, block_handle h, entry_visitor *visit,
                                  elh_error *error) {
  elh_key block;
  elh_status status = sst_read_block(t, h, (elh_key){0}, &block, error);
  if (status != ELH_OK) return status;
  block_walk e = entries_open(block);
  for (elh_key value; entries_next(&e, &value);)
    visit(t, e.key, input_of(value));
  if (!entries_close(&e))
    status = ELH_FAIL(error, ELH_CORRUPT, "a meta block is damaged");
  free((void *)block.data);
  return status;
}

static void keep_name(char name[SST_NAME_BYTES], input text) {
  snprintf(name, SST_NAME_BYTES, "%.*s",
           (int)elh_min(text.left, SST_NAME_BYTES), (const char *)text.at);
}

static void note_filter(sst *t, elh_key name, input value, const char *prefix) {
  input rest = input_of(name);
  if (!bytes_are(take(&rest, strlen(prefix)), prefix)) return;
  t->filter = take_handle(&value);
  t->facts.partitioned = *prefix == 'p';
  keep_name(t->facts.policy, rest);
}

static void note_meta_block(sst *t, elh_key name, input value) {
  const struct {
    const char *name;
    block_handle *handle;
  } blocks[] = {{"rocksdb.properties", &t->properties},
                {"rocksdb.index", &t->index},
                {"rocksdb.compression_dict", &t->dictionary},
                {"rocksdb.range_del", &t->range_deletions}};
  for (size_t i = 0; i < ELH_COUNT(blocks); i++)
    if (bytes_are(name, blocks[i].name))
      *blocks[i].handle = take_handle(&value);
  note_filter(t, name, value, "fullfilter.");
  note_filter(t, name, value, "partitionedfilter.");
}

/* Properties come in the order of their names. */
static void note_property(sst *t, elh_key name, input value) {
  enum { TWO_LEVEL_INDEX = 2, INDEX_WITH_FIRST_KEYS = 3 };
  sst_facts *facts = &t->facts;
  const struct {
    const char *name;
    uint64_t *count;
  } counts[] = {{"rocksdb.num.entries", &facts->entries},
                {"rocksdb.original.file.number", &facts->number},
                {"rocksdb.file.creation.time", &facts->created},
                {"rocksdb.deleted.keys", &facts->deletions},
                {"rocksdb.num.range-deletions", &facts->range_deletions},
                {"rocksdb.num.filter_entries", &facts->filter_entries},
                {"rocksdb.filter.size", &facts->filter_bytes},
                {"rocksdb.raw.value.size", &facts->raw_value_bytes},
                {"rocksdb.num.data.blocks", &facts->data_blocks},
                {"rocksdb.index.size", &facts->index_bytes},
                {"rocksdb.data.size", &facts->data_bytes}};
  for (size_t i = 0; i < ELH_COUNT(counts); i++)
    if (bytes_are(name, counts[i].name)) *counts[i].count = take_varint(&value);
  if (bytes_are(name, "rocksdb.block.based.table.index.type")) {
    uint64_t type = take_fixed(&value, 4);
    t->two_level_index = type == TWO_LEVEL_INDEX;
    t->style.has_first_keys = type == INDEX_WITH_FIRST_KEYS;
  } else if (bytes_are(name, "rocksdb.block.based.table.whole.key.filtering")) {
    facts->prefixes_only = take_fixed(&value, 1) == '0';
  } else if (bytes_are(name, "rocksdb.column.family.name")) {
    keep_name(facts->family, value);
  } else if (bytes_are(name, "rocksdb.comparator")) {
    keep_name(facts->comparator, value);
  } else if (bytes_are(name, "rocksdb.external_sst_file.version")) {
    facts->ingested = true;
  } else if (bytes_are(name, "rocksdb.index.value.is.delta.encoded")) {
    t->style.delta_encoded = take_varint(&value);
  } else if (bytes_are(name, "rocksdb.timestamp_min")) {
    facts->timestamp_bytes = value.left;
  } else if (bytes_are(name, "rocksdb.user.defined.timestamps.persisted")) {
    if (take_varint(&value) == 0) facts->timestamp_bytes = 0;
  }
}

/* Gives the place of the meta index. */
static elh_status read_footer(sst *t, block_handle *meta, elh_error *error) {
  uint8_t footer[FOOTER_BYTES];
  const struct table_kind *kind =
      t->size < FOOTER_BYTES ? NULL : kind_of(t->file, t->start + t->size);
  uint64_t offset = t->size - FOOTER_BYTES;
  if (!kind || !read_at(t->file, t->start + offset, footer, FOOTER_BYTES))
    return ELH_FAIL(error, ELH_CORRUPT, "not a complete block-based SST file");
  if (kind != KINDS) {
    return ELH_FAIL(
        error, ELH_UNSUPPORTED,
        "a %s table; elh reads block-based ones, of format_version %d to %d",
        kind->name, OLDEST_VERSION, NEWEST_VERSION);
  }
  uint32_t version = elh_load32(footer + FOOTER_BYTES - 12);
  if (version < OLDEST_VERSION || version > NEWEST_VERSION) {
    return ELH_FAIL(error, ELH_UNSUPPORTED,
                    "format_version %u; this release reads %d to %d", version,
                    OLDEST_VERSION, NEWEST_VERSION);
  }
  if (footer[0] >= CHECKSUM_TYPES) {
    return ELH_FAIL(error, ELH_UNSUPPORTED,
                    "format_version %u with the unknown checksum type %u",
                    version, footer[0]);
  }
  t->checksum = footer[0];
  if (version < 6) {
    input in = {footer + 1, FOOTER_BYTES - 13, false};
    *meta = take_handle(&in);
    t->index = take_handle(&in);
    return ELH_OK;
  }
  /* This footer has a checksum, and the meta index lies just before it, or from
   * version 8 before a gap. */
  uint32_t stored = elh_load32(footer + 5);
  elh_store32(footer + 5, 0);
  t->checksum_base = elh_load32(footer + 9);
  meta->size = version < 8 ? elh_load32(footer + 13) : elh_load16(footer + 13);
  uint64_t gap = version < 8 ? 0 : elh_load16(footer + 15);
  meta->offset = offset - gap - BLOCK_TRAILER_BYTES - meta->size;
  t->style.has_escapes = version >= 8;
  if (checksum_at(t, offset, footer, FOOTER_BYTES) != stored)
    return ELH_FAIL(error, ELH_CORRUPT, "the footer fails its checksum");
  if (elh_load64(footer + 33) == 0) return ELH_OK;
  return ELH_FAIL(error, ELH_UNSUPPORTED,
                  "format_version %u with a feature that this release lacks",
                  version);
}

/* Before version 6 the footer says where the meta index is, and follows it.
 * From then on its checksum depends on its place. */
uint64_t sst_size_before(int file, uint64_t end) {
  uint8_t footer[FOOTER_BYTES];
  if (kind_of(file, end) != KINDS ||
      !read_at(file, end - FOOTER_BYTES, footer, FOOTER_BYTES) ||
      footer[0] >= CHECKSUM_TYPES)
    return 0;
  uint64_t offset = 0;
  if (elh_load32(footer + FOOTER_BYTES - 12) < 6) {
    block_handle meta =
        take_handle(&(input){footer + 1, FOOTER_BYTES - 13, false});
    offset = meta.offset + meta.size + BLOCK_TRAILER_BYTES;
  } else {
    uint32_t stored = elh_load32(footer + 5);
    elh_store32(footer + 5, 0);
    offset = (stored - checksum_of(footer[0], footer, FOOTER_BYTES)) ^
             elh_load32(footer + 9);
  }
  return offset <= end - FOOTER_BYTES ? offset + FOOTER_BYTES : 0;
}

elh_status sst_load(sst *t, int file, extent part, elh_error *error) {
  *t = (sst){.file = file,
             .start = part.start,
             .size = part.size > 0 ? part.size : size_of(file)};
  block_handle meta;
  elh_status status = read_footer(t, &meta, error);
  if (status == ELH_OK)
    status = walk_meta_block(t, meta, note_meta_block, error);
  if (status == ELH_OK)
    status = walk_meta_block(t, t->properties, note_property, error);
  return status;
}
