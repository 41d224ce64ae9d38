/* The forms of a key file, and how each line of one gives a key. These exit
 * with a message on a text that they would otherwise misread. */
#ifndef ELH_TOOLS_KEY_FORMATS_H
#define ELH_TOOLS_KEY_FORMATS_H

#include "tools/keys/key_reader.h"

typedef struct key_text {
  const char *name; /* for messages */
  size_t line;
  key_format format;
  bool guessed;          /* the format was not asked for */
  const char *separator; /* between ldb's keys and values */
} key_text;

/* Settles the format from the start of the file, and returns the length of any
 * byte-order mark. If the start is `cut` from a longer file, its last line may
 * end anywhere. */
size_t examine_start(key_text *text, const char *start, size_t size, bool cut);

/* Decodes in place. False if the line holds no key. */
bool decode_line(const key_text *text, char *line, size_t size,
                 key_version *version);

#endif
