/* The one reader of key files. It streams, in constant memory, and exits with a
 * message on a file that it would otherwise misread. */
#ifndef ELH_TOOLS_KEY_READER_H
#define ELH_TOOLS_KEY_READER_H

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { MAX_KEY_BYTES = 1 << 20 };

typedef enum key_format {
  KEYS_AUTO,    /* a dump if the first lines look like one, else lines */
  KEYS_LINES,   /* drops a UTF-8 byte-order mark, a CR before LF, and empty
                 * lines */
  KEYS_NUL,     /* NUL-separated; drops empty keys */
  KEYS_HEX,     /* "0x6B6579", alone or before ldb's " : " or " ==> " */
  KEYS_RAW,     /* every byte between two LFs */
  KEYS_LDB,     /* "key : value" or "key ==> value" */
  KEYS_SST_HEX, /* "'6B6579' seq:5, type:1 => 76" */
  KEYS_SST_TEXT /* "'key' seq:5, type:1 => v" */
} key_format;

/* NULL is KEYS_AUTO. */
key_format key_format_named(const char *name);

/* A key from a list, or one write of a key from inside a database. Of a key's
 * writes, the one with the highest sequence number decides if it is stored. */
typedef struct key_version {
  elh_key key;
  uint64_t sequence;
  bool deleted;
  bool versioned; /* it is a write, so a repeat of its key is no second key */
  bool follows;   /* in an SST, it is next after the one visited before */
} key_version;

/* `type` is RocksDB's number for the kind of write. */
key_version version_of(elh_key key, uint64_t sequence, uint64_t type);

/* Greater for a later write, and odd if the key is stored. */
static inline uint64_t stamp_of(key_version version) {
  return version.sequence << 1 | !version.deleted;
}

/* A key lasts until the visitor returns. */
typedef void key_visitor(void *context, key_version version);

/* `path` is "-" for standard input. Shows progress if standard error is a
 * terminal. Returns the format that was read. */
key_format read_keys(const char *path, key_format format, key_visitor *visit,
                     void *context);

#ifdef __cplusplus
}
#endif
#endif
