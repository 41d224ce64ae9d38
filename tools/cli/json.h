/* Writes one JSON value. `name` is NULL inside an array. */
#ifndef ELH_TOOLS_JSON_H
#define ELH_TOOLS_JSON_H

#include <stdio.h>

#include "tools/program/text.h"

typedef struct json {
  FILE *out;
  unsigned depth;
  bool needs_comma;
} json;

/* Opens the top object. */
json json_start(FILE *out);
void json_open(json *j, const char *name, char bracket);
void json_close(json *j, char bracket);
void json_count(json *j, const char *name, uint64_t value);
void json_number(json *j, const char *name,
                 double value); /* null if not finite */
void json_bool(json *j, const char *name, bool value);
void json_text(json *j, const char *name, const char *text); /* null if NULL */

/* A string that holds what print_escaped() prints. */
void json_bytes(json *j, const char *name, elh_key bytes);

#endif
