#include "tools/program/progress.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static const clock_t PATIENCE = CLOCKS_PER_SEC / 5;

static bool shown;

void show_progress(const char *format, ...) {
  static clock_t last;
  if (clock() - last < PATIENCE) return;
  last = clock();
  if (!isatty(STDERR_FILENO)) return;
  fflush(stdout);
  va_list arguments;
  va_start(arguments, format);
  fputs("\r\033[K", stderr);
  vfprintf(stderr, format, arguments);
  va_end(arguments);
  shown = true;
}

void end_progress(void) {
  if (shown) fputs("\r\033[K", stderr);
  shown = false;
}
