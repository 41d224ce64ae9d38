/* The process's loaded programs and libraries, read from their own tables.
 *
 * dlsym() and dladdr() wait for the loader's lock, which another thread holds
 * for as long as a library's initialisers run. Nothing here does. Nor does it
 * depend on an object's file, or on how a C library matches names. */
#ifndef ELH_PLUGIN_OBJECTS_H
#define ELH_PLUGIN_OBJECTS_H

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Valid for as long as the object stays loaded. */
typedef struct elh_object {
  const char *path; /* may be empty for the program */
  size_t order;     /* of loading; the program's is 0 */
  char *base;
  const Elf64_Phdr *parts;
  size_t part_count;
} elh_object;

typedef bool elh_object_test(const elh_object *object, const void *context);

/* Gives the first that passes. The test must not load anything. */
bool elh_find_object(elh_object_test *test, const void *context,
                     elh_object *found);

/* Two such tests: for an address, and for a SONAME or a path. */
elh_object_test elh_object_holds, elh_object_is_named;

/* NULL unless the object itself defines and exports the symbol. */
const Elf64_Sym *elh_object_symbol(const elh_object *object, const char *name);
void *elh_object_address(const elh_object *object, const char *name);

bool elh_object_imports(const elh_object *object, const char *name);

/* The name of a library that it needs, or NULL past the last. */
const char *elh_object_dependency(const elh_object *object, size_t index);

#endif
