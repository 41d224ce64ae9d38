#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_NEXT */
#include "preload/host.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <string.h>

/* ISO C has no cast between the two kinds of pointer. */
typedef union address {
  void *object;
  any_function *function;
} address;

any_function *function_in(void *library, const char *symbol) {
  return (address){.object = dlsym(library, symbol)}.function;
}

static Dl_info library_of(any_function *function) {
  Dl_info info = {0};
  dladdr((address){.function = function}.object, &info);
  return info;
}

bool in_same_library(any_function *a, any_function *b) {
  return library_of(a).dli_fbase == library_of(b).dli_fbase;
}

/* In a loaded library or those that it needs, but not in this one. */
static any_function *function_under(const char *path, const char *symbol) {
  void *library = path && *path ? dlopen(path, RTLD_LAZY | RTLD_NOLOAD) : NULL;
  if (!library) return NULL;
  any_function *found = function_in(library, symbol);
  dlclose(library);
  return in_same_library(found, (any_function *)function_under) ? NULL : found;
}

typedef struct nth_library {
  size_t left;
  char path[PATH_MAX];
} nth_library;

static int find_nth(struct dl_phdr_info *info, size_t size, void *context) {
  (void)size;
  nth_library *nth = context;
  if (nth->left-- > 0) return 0;
  snprintf(nth->path, sizeof nth->path, "%s", info->dlpi_name);
  return 1;
}

any_function *real_function(const char *symbol, const void *caller) {
  any_function *found = function_in(RTLD_NEXT, symbol);
  Dl_info info;
  if (!found && dladdr(caller, &info))
    found = function_under(info.dli_fname, symbol);
  /* The caller may have left by a tail call. The walk holds the loader's lock,
   * so each library is opened after it. */
  nth_library nth;
  for (size_t i = 0; !found && (nth.left = i, dl_iterate_phdr(find_nth, &nth));
       i++)
    found = function_under(nth.path, symbol);
  return found;
}

bool has_global_rocksdb(void) {
  return function_in(RTLD_NEXT, BLOOM_SYMBOL) != NULL;
}

bool share_rocksdb(any_function *function) {
  /* A std::string, which keeps text this short inside itself. */
  typedef struct text {
    void *data;
    size_t size;
    char bytes[16];
  } text;
  const char *path = library_of(function).dli_fname;
  any_function *version =
      function_under(path, "_ZN7rocksdb23GetRocksVersionAsStringB5cxx11Eb");
  if (!version) return false;
  text running = ((text(*)(bool))version)(false);
  return strncmp(running.bytes, ELH_ROCKSDB_VERSION, sizeof running.bytes) ==
             0 &&
         dlopen(path, RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL) != NULL;
}

/* The first object is the program. No RocksDB is under a megabyte. */
static int search_program(struct dl_phdr_info *info, size_t size, void *found) {
  (void)size;
  static const char MARK[] = "rocksdb.bloom.filter.full.true.positive";
  const ElfW(Phdr) *end = info->dlpi_phdr + info->dlpi_phnum;
  size_t code = 0;
  for (const ElfW(Phdr) *part = info->dlpi_phdr; part < end; part++)
    code +=
        part->p_type == PT_LOAD && part->p_flags & PF_X ? part->p_filesz : 0;
  /* Constants share a segment with the code, unless one follows it. */
  const ElfW(Phdr) *constants = NULL;
  for (const ElfW(Phdr) *part = info->dlpi_phdr; part < end; part++) {
    if (part->p_type == PT_LOAD && (part->p_flags & (PF_R | PF_W)) == PF_R)
      constants = part;
  }
  uintptr_t at = constants ? info->dlpi_addr + constants->p_vaddr : 0;
  const void *start = (void *)at; /* NOLINT(performance-no-int-to-ptr) */
  *(bool *)found = start && code > 1 << 20 &&
                   memmem(start, constants->p_filesz, MARK, sizeof MARK - 1);
  return 1;
}

bool has_own_rocksdb(void) {
  bool found = false;
  dl_iterate_phdr(search_program, &found);
  return found;
}

void *load_plugin(void) {
  const char *own = library_of((any_function *)load_plugin).dli_fname;
  const char *slash = own ? strrchr(own, '/') : NULL;
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%.*s" ELH_PLUGIN_FILE,
           slash ? (int)(slash + 1 - own) : 0, slash ? own : "");
  return dlopen(path, RTLD_NOW);
}
