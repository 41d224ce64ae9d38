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
  KEYS_AUTO,  /* hex if the first line looks like ldb's, else lines */
  KEYS_LINES, /* drops a UTF-8 byte-order mark, a CR before LF, and empty
               * lines */
  KEYS_NUL,   /* NUL-separated; drops empty keys */
  KEYS_HEX,   /* "0x6B6579", alone or before ldb's " : " or " ==> " */
  KEYS_RAW    /* every byte between two LFs */
} key_format;

key_format key_format_named(const char *name);

/* A key lasts until the visitor returns. */
typedef void key_visitor(void *context, elh_key key);

/* `path` is "-" for standard input. Shows progress if standard error is a
 * terminal. Returns the format that was read. */
key_format read_keys(const char *path, key_format format, key_visitor *visit,
                     void *context);

#ifdef __cplusplus
}
#endif
#endif
