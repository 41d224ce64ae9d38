#include "tools/program/fatal.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/program/progress.h"
#include "tools/program/text.h"

__attribute__((format(printf, 1, 0))) static void say(const char *format,
                                                      va_list arguments) {
  char text[8192];
  vsnprintf(text, sizeof text, format, arguments);
  end_progress();
  fflush(stdout);
  fputs("elh: ", stderr);
  print_harmless(stderr, text);
  fputc('\n', stderr);
}

#define SAY(format)            \
  va_list arguments;           \
  va_start(arguments, format); \
  say(format, arguments);      \
  va_end(arguments)

void note(const char *format, ...) { SAY(format); }

void fatal(const char *format, ...) {
  SAY(format);
  exit(EXIT_FAILURE);
}

void usage_error(const char *format, ...) {
  SAY(format);
  exit(EXIT_USAGE);
}

void require(elh_status status, const elh_error *error) {
  if (status == ELH_OK) return;
  const char *message = error ? error->message : elh_status_name(status);
  fatal("%s", strncmp(message, "elh: ", 5) == 0 ? message + 5 : message);
}

void *allocate(size_t count, size_t size) {
  void *memory = calloc(count ? count : 1, size);
  if (!memory) fatal("out of memory");
  return memory;
}

void *reallocate(void *memory, size_t count, size_t size) {
  memory = count <= SIZE_MAX / size ? realloc(memory, count ? count * size : 1)
                                    : NULL;
  if (!memory) fatal("out of memory");
  return memory;
}

void *make_room(void *items, size_t count, size_t size) {
  bool may_be_full = (count & (count - 1)) == 0;
  return may_be_full ? reallocate(items, count ? 2 * count : 1, size) : items;
}

char *format_text(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
  va_end(arguments);
  char *text = allocate(size, 1);
  va_start(arguments, format);
  vsnprintf(text, size, format, arguments);
  va_end(arguments);
  return text;
}

char *read_file(const char *path, size_t limit, size_t *size) {
  enum { STEP = 1 << 16 };
  FILE *file = fopen(path, "rb");
  if (!file) fatal("%s: %s", path, strerror(errno));
  char *bytes = NULL;
  size_t used = 0;
  do {
    bytes = reallocate(bytes, 2 * used + STEP + 1, 1);
    used += fread(bytes + used, 1, used + STEP, file);
    if (ferror(file)) fatal("%s: %s", path, strerror(errno));
    if (used > limit)
      fatal("%s: larger than the limit of %zu bytes", path, limit);
  } while (!feof(file));
  fclose(file);
  bytes[used] = '\0';
  if (size) *size = used;
  return bytes;
}
