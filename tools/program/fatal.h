/* Programs, unlike the library, print and exit when they can't go on. */
#ifndef ELH_TOOLS_FATAL_H
#define ELH_TOOLS_FATAL_H

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { EXIT_USAGE = 2 };

/* These write "elh: MESSAGE" to standard error, as print_harmless() does. */
__attribute__((format(printf, 1, 2))) void note(const char *format, ...);
__attribute__((noreturn, format(printf, 1, 2))) void fatal(const char *format,
                                                           ...);
__attribute__((noreturn, format(printf, 1, 2))) void usage_error(
    const char *format, ...);

/* Exits unless `status` is ELH_OK. `error` may be NULL. */
void require(elh_status status, const elh_error *error);

/* Zeroed, and never NULL. */
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size);
__attribute__((returns_nonnull)) void *reallocate(void *memory, size_t count,
                                                  size_t size);

/* Returns an array of `count` items with room for one more. The array must have
 * grown by nothing else. */
__attribute__((returns_nonnull)) void *make_room(void *items, size_t count,
                                                 size_t size);

/* A formatted string, for the caller to free. */
__attribute__((returns_nonnull, format(printf, 1, 2))) char *format_text(
    const char *format, ...);

/* A whole file, with a NUL after it, for the caller to free. */
char *read_file(const char *path, size_t limit, size_t *size);

#ifdef __cplusplus
}
#endif
#endif
