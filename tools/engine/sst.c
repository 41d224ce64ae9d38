#include "tools/engine/sst.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "filter/block.h"
#include "tools/program/fatal.h"
#include "util/bytes.h"
#include "util/error.h"

enum {
  FOOTER_BYTES = 53,
  BLOCK_TRAILER_BYTES = 5,
  NEWEST_VERSION = 7,
  NAME_BYTES = 256
};
#define TABLE_MAGIC UINT64_C(0x88e241b785f4cff7)

typedef struct handle {
  uint64_t offset;
  uint64_t size;
} handle;

/* Reading past the end gives zeros, and sets `broken`. */
typedef struct input {
  const uint8_t *at;
  size_t left;
  bool broken;
} input;

static const uint8_t *take(input *in, uint64_t size) {
  in->broken |= size > in->left;
  if (in->broken) return NULL;
  in->left -= size;
  in->at += size;
  return in->at - size;
}

static uint64_t take_varint(input *in) {
  uint64_t value = 0;
  for (unsigned shift = 0; shift < 64; shift += 7) {
    const uint8_t *byte = take(in, 1);
    if (!byte) return 0;
    value |= (uint64_t)(*byte & 0x7f) << shift;
    if (*byte < 0x80) break;
  }
  return value;
}

static handle take_handle(input *in) {
  uint64_t offset = take_varint(in);
  return (handle){offset, take_varint(in)};
}

typedef struct table {
  int file;
  uint64_t size;
  handle properties;
  handle filter;
  bool delta_encoded;
  sst_facts *facts;
} table;

/* For the caller to free. NULL unless it lies in the file, uncompressed. */
static uint8_t *read_block(const table *t, handle h) {
  if (h.offset > t->size || h.size > UINT32_MAX ||
      h.size + BLOCK_TRAILER_BYTES > t->size - h.offset)
    return NULL;
  uint8_t *bytes = allocate(h.size + 1, 1);
  for (size_t done = 0; done <= h.size;) {
    ssize_t got = pread(t->file, bytes + done, h.size + 1 - done,
                        (off_t)(h.offset + done));
    if (got <= 0) bytes[h.size] = UINT8_MAX;
    if (got <= 0) break;
    done += (size_t)got;
  }
  if (bytes[h.size] == 0) return bytes;
  free(bytes);
  return NULL;
}

/* A block's entries come before its array of restart points and their count,
 * whose top four bits are flags. */
static input entries_of(const uint8_t *block, size_t size) {
  if (!block || size < 4) return (input){.broken = true};
  size_t tail = 4 * ((size_t)(elh_load32(block + size - 4) & 0x0fffffff) + 1);
  return (input){block, size - elh_min(tail, size), tail > size};
}

typedef void entry_visitor(table *t, const char *name, input value);

static bool walk_named_entries(table *t, handle h, entry_visitor *visit) {
  uint8_t *block = read_block(t, h);
  input in = entries_of(block, h.size);
  char name[NAME_BYTES] = "";
  while (in.left > 0 && !in.broken) {
    size_t shared = elh_min(take_varint(&in), NAME_BYTES - 1);
    uint64_t own = take_varint(&in);
    uint64_t value_size = take_varint(&in);
    const uint8_t *rest = take(&in, own);
    const uint8_t *value = take(&in, value_size);
    if (in.broken) break;
    size_t kept = elh_min(own, NAME_BYTES - 1 - shared);
    memcpy(name + shared, rest, kept);
    name[shared + kept] = '\0';
    visit(t, name, (input){value, value_size, false});
  }
  free(block);
  return !in.broken;
}

static void note_meta_block(table *t, const char *name, input value) {
  if (strcmp(name, "rocksdb.properties") == 0)
    t->properties = take_handle(&value);
  bool partitioned = strncmp(name, "partitionedfilter.", 18) == 0;
  if (!partitioned && strncmp(name, "fullfilter.", 11) != 0) return;
  t->filter = take_handle(&value);
  t->facts->partitioned = partitioned;
  snprintf(t->facts->policy, sizeof t->facts->policy, "%s",
           strchr(name, '.') + 1);
}

static void note_property(table *t, const char *name, input value) {
  if (strcmp(name, "rocksdb.num.entries") == 0)
    t->facts->entries = take_varint(&value);
  if (strcmp(name, "rocksdb.num.filter_entries") == 0)
    t->facts->filter_entries = take_varint(&value);
  if (strcmp(name, "rocksdb.index.value.is.delta.encoded") == 0)
    t->delta_encoded = take_varint(&value);
  if (strcmp(name, "rocksdb.column.family.name") == 0) {
    memcpy(t->facts->family, value.at,
           elh_min(value.left, sizeof t->facts->family - 1));
  }
}

static bool visit_block(const table *t, handle h, sst_visitor *visit,
                        void *context) {
  uint8_t *block = read_block(t, h);
  bool read = block != NULL;
  if (read) visit(context, (elh_key){block, h.size});
  free(block);
  return read;
}

/* With delta encoding, an entry that shares key bytes with the last gives only
 * its change in size, zigzag-coded, and its block follows the last. */
static bool visit_partitions(const table *t, sst_visitor *visit,
                             void *context) {
  uint8_t *index = read_block(t, t->filter);
  input in = entries_of(index, t->filter.size);
  handle h = {0};
  while (in.left > 0 && !in.broken) {
    uint64_t shared = take_varint(&in);
    uint64_t own = take_varint(&in);
    if (!t->delta_encoded) take_varint(&in);
    take(&in, own);
    if (t->delta_encoded && shared > 0) {
      uint64_t zigzag = take_varint(&in);
      h = (handle){h.offset + h.size + BLOCK_TRAILER_BYTES,
                   h.size + ((zigzag >> 1) ^ -(zigzag & 1))};
    } else {
      h = take_handle(&in);
    }
    in.broken = in.broken || !visit_block(t, h, visit, context);
  }
  free(index);
  return !in.broken;
}

static elh_status read_table(table *t, sst_visitor *visit, void *context,
                             elh_error *error) {
  uint8_t footer[FOOTER_BYTES];
  if (t->size < FOOTER_BYTES ||
      pread(t->file, footer, FOOTER_BYTES, (off_t)(t->size - FOOTER_BYTES)) !=
          FOOTER_BYTES ||
      elh_load64(footer + FOOTER_BYTES - 8) != TABLE_MAGIC) {
    return ELH_FAIL(error, ELH_CORRUPT, "not a complete block-based SST file");
  }
  uint32_t version = elh_load32(footer + FOOTER_BYTES - 12);
  if (version > NEWEST_VERSION) {
    return ELH_FAIL(error, ELH_UNSUPPORTED,
                    "format_version %u; this release reads up to %d", version,
                    NEWEST_VERSION);
  }
  handle meta = take_handle(&(input){footer + 1, FOOTER_BYTES - 13, false});
  if (version >= 6) {
    /* The footer gives only the size of the meta index, which lies before
     * it. */
    meta.size = elh_load32(footer + 13);
    meta.offset = t->size - FOOTER_BYTES - BLOCK_TRAILER_BYTES - meta.size;
  }
  if (!walk_named_entries(t, meta, note_meta_block) ||
      !walk_named_entries(t, t->properties, note_property)) {
    return ELH_FAIL(error, ELH_CORRUPT, "the file's meta blocks are damaged");
  }
  if (t->filter.size == 0) return ELH_OK;
  bool read = t->facts->partitioned ? visit_partitions(t, visit, context)
                                    : visit_block(t, t->filter, visit, context);
  return read ? ELH_OK
              : ELH_FAIL(error, ELH_CORRUPT, "the file's filter is damaged");
}

elh_status sst_read_filters(const char *path, sst_facts *facts,
                            sst_visitor *visit, void *context,
                            elh_error *error) {
  *facts = (sst_facts){0};
  table t = {.file = open(path, O_RDONLY), .facts = facts};
  if (t.file < 0)
    return ELH_FAIL(error, errno == ENOENT ? ELH_NOT_FOUND : ELH_INVALID, "%s",
                    strerror(errno));
  struct stat status;
  if (fstat(t.file, &status) == 0) t.size = (uint64_t)status.st_size;
  elh_status result = read_table(&t, visit, context, error);
  close(t.file);
  return result;
}

/* RocksDB marks its own blocks in the fifth byte from the end. */
const char *sst_filter_kind(elh_key block) {
  if (elh_block_is_claimed(block.data, block.size)) return "elh";
  uint8_t marker =
      ((const uint8_t *)block.data)[block.size - ELH_TRAILER_BYTES];
  if (marker == 0xff) return "bloom";
  if (marker == 0xfe) return "ribbon";
  return marker > 0 && marker < 0x80 ? "legacy-bloom" : "pass-all";
}

static int is_sst(const struct dirent *entry) {
  const char *dot = strrchr(entry->d_name, '.');
  return dot && strcmp(dot, ".sst") == 0;
}

char **sst_list(const char *folder) {
  struct dirent **entries = NULL;
  int count = scandir(folder, &entries, is_sst, alphasort);
  if (count < 0) fatal("%s: %s", folder, strerror(errno));
  char **paths = allocate((size_t)count + 1, sizeof *paths);
  for (int i = 0; i < count; i++) {
    paths[i] = format_text("%s/%s", folder, entries[i]->d_name);
    free(entries[i]);
  }
  free(entries);
  return paths;
}

void sst_list_free(char **paths) {
  for (char **path = paths; *path; path++) free(*path);
  free(paths);
}
