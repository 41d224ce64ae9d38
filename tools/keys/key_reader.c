#include "tools/keys/key_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/program/fatal.h"
#include "util/bytes.h"

/* Room for the longest key in hex, and then some. */
enum { BUFFER_BYTES = 4 * MAX_KEY_BYTES, PROGRESS_BYTES = 64 << 20 };

typedef struct reader {
  const char *name;
  key_format format;
  size_t line;
  key_visitor *visit;
  void *context;
} reader;

key_format key_format_named(const char *name) {
  static const char *const names[] = {"auto", "lines", "nul", "hex", "raw"};
  for (size_t i = 0; i < ELH_COUNT(names); i++) {
    if (strcmp(name, names[i]) == 0) return (key_format)i;
  }
  usage_error("--format must be auto, lines, nul, hex or raw, not \"%s\"",
              name);
}

static bool starts_with(const char *text, size_t size, const char *prefix) {
  return size >= strlen(prefix) && memcmp(text, prefix, strlen(prefix)) == 0;
}

static int hex_digit(char c) {
  if (c >= '0' && c <= '9') return c - '0';
  c |= 0x20;
  return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static size_t hex_prefix(const char *text, size_t size) {
  return starts_with(text, size, "0x") || starts_with(text, size, "0X") ? 2 : 0;
}

static size_t hex_end(const char *text, size_t size) {
  size_t end = hex_prefix(text, size);
  while (end < size && hex_digit(text[end]) >= 0) end++;
  return end;
}

static bool is_ldb_separator(const char *text, size_t size) {
  return starts_with(text, size, " : ") || starts_with(text, size, " ==> ");
}

static void refuse_long_key(const reader *r) {
  fatal("%s:%zu: a key is over the limit of 1 MiB; is --format right?", r->name,
        r->line);
}

static size_t decode_hex(const reader *r, char *text, size_t size) {
  size_t start = hex_prefix(text, size);
  size_t end = hex_end(text, size);
  size_t rest = end;
  while (rest < size && (text[rest] == ' ' || text[rest] == '\t')) rest++;
  if (end == 0 || (rest < size && !is_ldb_separator(text + end, size - end))) {
    fatal("%s:%zu: column %zu is not a hex digit", r->name, r->line, end + 1);
  }
  if ((end - start) % 2 != 0)
    fatal("%s:%zu: the key has an odd number of hex digits", r->name, r->line);
  for (size_t i = start; i < end; i += 2) {
    text[(i - start) / 2] =
        (char)(hex_digit(text[i]) * 16 + hex_digit(text[i + 1]));
  }
  return (end - start) / 2;
}

/* Returns the length of the byte-order mark to skip. */
static size_t check_start(const reader *r, const char *text, size_t size) {
  if (starts_with(text, size, "\xff\xfe") ||
      starts_with(text, size, "\xfe\xff")) {
    fatal(
        "%s: this is UTF-16 or UTF-32 text. Convert it (iconv -f UTF-16 -t "
        "UTF-8), or use --format raw",
        r->name);
  }
  if (starts_with(text, size, "\x1f\x8b\x08")) {
    fatal(
        "%s: this is gzip data. Unpack it (zcat FILE | elh ... -), or use "
        "--format raw",
        r->name);
  }
  return starts_with(text, size, "\xef\xbb\xbf") ? 3 : 0;
}

static void check_text(const reader *r, const char *text, size_t size) {
  if (memchr(text, '\0', size)) {
    fatal(
        "%s:%zu: a NUL byte. For NUL-separated keys use --format nul, and for "
        "binary keys hex or raw; "
        "convert UTF-16 to UTF-8 first",
        r->name, r->line);
  }
  if (memchr(text, '\r', size)) {
    fatal(
        "%s:%zu: a carriage return inside a line. If it ends lines, convert it "
        "to LF; "
        "if it is part of the key, use --format raw",
        r->name, r->line);
  }
}

static bool is_text(key_format format) {
  return format != KEYS_RAW && format != KEYS_NUL;
}

static void take_record(reader *r, char *text, size_t size) {
  if (is_text(r->format)) {
    size_t mark = r->line == 1 ? check_start(r, text, size) : 0;
    text += mark;
    size -= mark;
    size -= size > 0 && text[size - 1] == '\r';
    check_text(r, text, size);
  }
  if (size == 0 && r->format != KEYS_RAW) return;
  if (r->format == KEYS_AUTO) {
    size_t end = hex_end(text, size);
    r->format =
        hex_prefix(text, size) && is_ldb_separator(text + end, size - end)
            ? KEYS_HEX
            : KEYS_LINES;
  }
  if (r->format == KEYS_HEX) size = decode_hex(r, text, size);
  if (size > MAX_KEY_BYTES) refuse_long_key(r);
  r->visit(r->context, (elh_key){text, size});
}

static void show_progress(const reader *r, size_t done, size_t total) {
  fprintf(stderr, "\r%zu lines, %zu MiB", r->line, done >> 20);
  if (total > 0) fprintf(stderr, " (%zu%%)", done * 100 / total);
}

key_format read_keys(const char *path, key_format format, key_visitor *visit,
                     void *context) {
  bool piped = strcmp(path, "-") == 0;
  reader r = {piped ? "standard input" : path, format, 1, visit, context};
  int file = piped ? STDIN_FILENO : open(path, O_RDONLY);
  struct stat status;
  if (file < 0 || fstat(file, &status) != 0)
    fatal("%s: %s", r.name, strerror(errno));
  char separator = format == KEYS_NUL ? '\0' : '\n';
  char *buffer = allocate(BUFFER_BYTES, 1);
  size_t held = 0;
  size_t done = 0;
  bool skipping = false; /* the rest of a line whose key was taken */
  bool shown = false;
  for (;;) {
    ssize_t got = read(file, buffer + held, BUFFER_BYTES - held);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) fatal("%s: %s", r.name, strerror(errno));
    if (got == 0) break;
    char *start = buffer;
    char *end = buffer + held + got;
    for (char *stop = memchr(buffer + held, separator, (size_t)got); stop;
         stop = memchr(start, separator, (size_t)(end - start))) {
      if (!skipping) take_record(&r, start, (size_t)(stop - start));
      skipping = false;
      start = stop + 1;
      r.line++;
    }
    held = (size_t)(end - start);
    memmove(buffer, start, held);
    if (held == BUFFER_BYTES) {
      /* Only ldb's value, which is dropped, can make a line this long. */
      if (!skipping) take_record(&r, buffer, held);
      skipping = true;
      held = 0;
    }
    done += (size_t)got;
    if (done % PROGRESS_BYTES < (size_t)got && isatty(STDERR_FILENO)) {
      show_progress(&r, done, (size_t)status.st_size);
      shown = true;
    }
  }
  if (held > 0 && !skipping) take_record(&r, buffer, held);
  if (shown) fputs("\r\033[K", stderr);
  free(buffer);
  if (!piped) close(file);
  return r.format;
}
