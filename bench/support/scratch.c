#include "bench/support/scratch.h"

#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/program/fatal.h"

char *scratch_create(void) {
  const char *parent = getenv("TMPDIR");
  char *path =
      format_text("%s/elh-XXXXXX", parent && *parent ? parent : "/tmp");
  if (!mkdtemp(path)) fatal("%s: %s", path, strerror(errno));
  return path;
}

static int remove_entry(const char *path, const struct stat *status, int kind,
                        struct FTW *walk) {
  (void)status;
  (void)kind;
  (void)walk;
  return remove(path);
}

void scratch_remove(char *path) {
  if (nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS) != 0)
    note("could not remove %s: %s", path, strerror(errno));
  free(path);
}
