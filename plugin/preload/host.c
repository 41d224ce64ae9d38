#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for memmem() */
#include "plugin/preload/host.h"

#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

static atomic_size_t global_objects = SIZE_MAX;

static bool count(const elh_object *object, const void *context) {
  (void)context;
  global_objects = object->order + 1;
  return false;
}

void note_program_started(void) {
  elh_find_object(count, NULL, &(elh_object){0});
}

bool came_with_program(const elh_object *object) {
  return object->order < global_objects;
}

elh_object own_library(void) {
  elh_object own = {.path = ""};
  elh_find_object(elh_object_holds, &global_objects, &own);
  return own;
}

typedef struct wanted {
  const char *symbol;
  size_t after;
} wanted;

static bool defines(const elh_object *object, const void *context) {
  const wanted *w = context;
  return object->order > w->after && elh_object_symbol(object, w->symbol);
}

/* NOLINTNEXTLINE(misc-no-recursion): it is bounded */
static bool find_under(const elh_object *object, const wanted *w, int depth,
                       elh_object *found) {
  if (defines(object, w)) {
    *found = *object;
    return true;
  }
  const char *name = NULL;
  elh_object needed;
  for (size_t i = 0; depth > 0 && (name = elh_object_dependency(object, i));
       i++) {
    if (elh_find_object(elh_object_is_named, name, &needed) &&
        find_under(&needed, w, depth - 1, found))
      return true;
  }
  return false;
}

/* As the loader does it: a global library, or else one that the caller needs. A
 * caller that left by a tail call gets the first. */
any_function *real_function(const char *symbol, const void *caller,
                            elh_object *host) {
  enum { DEEPEST_DEPENDENCY = 3 };
  wanted w = {symbol, own_library().order};
  if (!elh_find_object(defines, &w, host)) return NULL;
  elh_object calling;
  if (!came_with_program(host) &&
      elh_find_object(elh_object_holds, caller, &calling))
    find_under(&calling, &w, DEEPEST_DEPENDENCY, host);
  return (address){elh_object_address(host, symbol)}.function;
}

void read_version(const elh_object *host, char text[VERSION_TEXT_BYTES]) {
  /* Either kind of std::string starts with a pointer to its characters. The
   * newer one keeps text this short inside itself. */
  typedef struct string {
    const char *data;
    size_t size;
    char inside[16];
  } string;
  address newer = {elh_object_address(
      host, "_ZN7rocksdb23GetRocksVersionAsStringB5cxx11Eb")};
  address older = {
      elh_object_address(host, "_ZN7rocksdb23GetRocksVersionAsStringEb")};
  any_function *ask = newer.object ? newer.function : older.function;
  string version =
      ask ? ((string(*)(bool))ask)(false) : (string){.data = "older than 6.18"};
  snprintf(text, VERSION_TEXT_BYTES, "%s",
           newer.object ? version.inside : version.data);
}

/* The skip list's vtable is filled in at loading, even where calls are bound
 * lazily. So it shows whether this library's function took the place. */
bool binds_itself(const elh_object *host) {
  static const char VTABLE[] = "_ZTVN7rocksdb15SkipListFactoryE";
  const Elf64_Sym *symbol = elh_object_symbol(host, VTABLE);
  void *const *methods = elh_object_address(host, VTABLE);
  elh_object own = own_library();
  for (size_t i = 0; symbol && i < symbol->st_size / sizeof *methods; i++)
    if (elh_object_holds(&own, methods[i])) return false;
  return true;
}

/* Reading all the constants of every large library would slow a program's
 * start. RocksDB has over a megabyte of code, and syncs files. */
bool contains_rocksdb(const elh_object *object) {
  static const char MARK[] = "rocksdb.bloom.filter.useful";
  if (!elh_object_imports(object, "fdatasync")) return false;
  const Elf64_Phdr *end = object->parts + object->part_count;
  size_t code = 0;
  for (const Elf64_Phdr *part = object->parts; part < end; part++)
    code +=
        part->p_type == PT_LOAD && part->p_flags & PF_X ? part->p_filesz : 0;
  for (const Elf64_Phdr *part = object->parts; part < end; part++) {
    uintptr_t at = (uintptr_t)object->base + part->p_vaddr;
    if (code > 1 << 20 && part->p_type == PT_LOAD &&
        (part->p_flags & (PF_R | PF_W)) == PF_R &&
        /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
        memmem((void *)at, part->p_filesz, MARK, sizeof MARK - 1))
      return true;
  }
  return false;
}
