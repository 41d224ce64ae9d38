#include "tools/rocksdb_files/folder.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/program/fatal.h"
#include "tools/rocksdb_files/sst.h"

static int by_number(const void *a, const void *b) {
  const numbered_file *x = a;
  const numbered_file *y = b;
  if (x->number != y->number) return x->number < y->number ? -1 : 1;
  return strcmp(x->name, y->name);
}

numbered_file *list_files(const char *folder, const char *start,
                          const char *end) {
  struct dirent **found = NULL;
  int total = scandir(folder, &found, NULL, NULL);
  if (total < 0) fatal("%s: %s", folder, strerror(errno));
  numbered_file *files = allocate((size_t)total + 1, sizeof *files);
  size_t count = 0;
  for (int i = 0; i < total; i++) {
    const char *name = found[i]->d_name;
    size_t size = strlen(name);
    if (size >= strlen(start) + strlen(end) &&
        strncmp(name, start, strlen(start)) == 0 &&
        strcmp(name + size - strlen(end), end) == 0) {
      char *rest = NULL;
      uint64_t number = strtoull(name + strlen(start), &rest, 10);
      char *path = format_text("%s/%s", folder, name);
      files[count++] = (numbered_file){path, path + strlen(folder) + 1,
                                       strcmp(rest, end) == 0 ? number : 0};
    }
    free(found[i]);
  }
  free(found);
  qsort(files, count, sizeof *files, by_number);
  return files;
}

/* Links to folders aren't followed, since they may lead in a circle. */
/* NOLINTNEXTLINE(misc-no-recursion): folders nest */
static void add_tables(const char *folder, numbered_file **found,
                       size_t *count) {
  numbered_file *files = list_files(folder, "", "");
  for (numbered_file *file = files; file->path; file++) {
    struct stat status;
    const char *dot = strrchr(file->name, '.');
    if (lstat(file->path, &status) == 0 && S_ISDIR(status.st_mode)) {
      if (file->name[strspn(file->name, ".")])
        add_tables(file->path, found, count);
    } else if ((dot && strcmp(dot, ".sst") == 0) || is_sst_file(file->path)) {
      *found = make_room(*found, *count, sizeof **found);
      char *path = format_text("%s", file->path);
      const char *name = path + (file->name - file->path);
      bool numbered =
          dot && name + strspn(name, "0123456789") == strrchr(name, '.');
      (*found)[(*count)++] =
          (numbered_file){path, name, numbered ? strtoull(name, NULL, 10) : 0};
    }
  }
  free_file_list(files);
}

numbered_file *find_tables(const char *folder) {
  numbered_file *found = NULL;
  size_t count = 0;
  add_tables(folder, &found, &count);
  found = make_room(found, count, sizeof *found);
  found[count] = (numbered_file){0};
  return found;
}

void free_file_list(numbered_file *files) {
  for (numbered_file *file = files; file->path; file++) free(file->path);
  free(files);
}
