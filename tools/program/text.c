#include "tools/program/text.h"

#include <stdlib.h>
#include <string.h>

#include "tools/program/fatal.h"

static bool is_plain(uint8_t byte) { return byte >= ' ' && byte <= '~'; }

char *escaped(elh_key bytes) {
  char *text = allocate(bytes.size + 1, 4);
  char *at = text;
  for (size_t i = 0; i < bytes.size; i++) {
    uint8_t byte = ((const uint8_t *)bytes.data)[i];
    if (byte == '\\') *at++ = '\\';
    at += snprintf(at, sizeof "\\xff", is_plain(byte) ? "%c" : "\\x%02x", byte);
  }
  return text;
}

char *escaped_name(const char *name) {
  return escaped((elh_key){name, strlen(name)});
}

void print_escaped(FILE *out, elh_key bytes) {
  char *text = escaped(bytes);
  fputs(text, out);
  free(text);
}

/* The bytes of the character at `at`; 0 for a control, or for no character. */
static size_t character_size(const uint8_t *at) {
  if (*at < 0x80) return is_plain(*at);
  if (*at < 0xc2 || *at > 0xf4 || (*at == 0xc2 && at[1] < 0xa0)) return 0;
  size_t size = 2U + (*at >= 0xe0) + (*at >= 0xf0);
  for (size_t i = 1; i < size; i++)
    if ((at[i] & 0xc0) != 0x80) return 0;
  return size;
}

void print_harmless(FILE *out, const char *text) {
  for (const uint8_t *at = (const uint8_t *)text; *at;) {
    size_t size = character_size(at);
    if (size == 0) fprintf(out, "\\x%02x", *at++);
    fwrite(at, 1, size, out);
    at += size;
  }
}
