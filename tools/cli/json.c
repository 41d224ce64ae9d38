#include "tools/cli/json.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void begin(json *j, const char *name) {
  fprintf(j->out, "%s\n%*s", j->needs_comma ? "," : "", 2 * (int)j->depth, "");
  if (name) fprintf(j->out, "\"%s\": ", name);
  j->needs_comma = true;
}

void json_open(json *j, const char *name, char bracket) {
  begin(j, name);
  fputc(bracket, j->out);
  j->depth++;
  j->needs_comma = false;
}

json json_start(FILE *out) {
  fputc('{', out);
  return (json){out, 1, false};
}

void json_close(json *j, char bracket) {
  j->depth--;
  if (j->needs_comma) fprintf(j->out, "\n%*s", 2 * (int)j->depth, "");
  fputc(bracket, j->out);
  if (j->depth == 0) fputc('\n', j->out);
  j->needs_comma = true;
}

void json_count(json *j, const char *name, uint64_t value) {
  begin(j, name);
  fprintf(j->out, "%" PRIu64, value);
}

void json_number(json *j, const char *name, double value) {
  begin(j, name);
  if (isfinite(value)) {
    fprintf(j->out, "%.6g", value + 0.0);
  } else {
    fputs("null", j->out);
  }
}

void json_bool(json *j, const char *name, bool value) {
  begin(j, name);
  fputs(value ? "true" : "false", j->out);
}

void json_bytes(json *j, const char *name, elh_key bytes) {
  begin(j, name);
  char *text = escaped(bytes);
  fputc('"', j->out);
  for (const char *at = text; *at; at++) {
    if (*at == '"' || *at == '\\') fputc('\\', j->out);
    fputc(*at, j->out);
  }
  fputc('"', j->out);
  free(text);
}

void json_text(json *j, const char *name, const char *text) {
  if (text) {
    json_bytes(j, name, (elh_key){text, strlen(text)});
  } else {
    json_number(j, name, NAN);
  }
}
