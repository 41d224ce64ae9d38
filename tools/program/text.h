/* Text that is safe on a terminal, and reads well. */
#ifndef ELH_TOOLS_TEXT_H
#define ELH_TOOLS_TEXT_H

#include <stdio.h>

#include "elh/common.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ASCII as it is, but a backslash as \\ and any other byte as \xHH. For the
 * caller to free. */
char *escaped(elh_key bytes);
char *escaped_name(const char *name);
void print_escaped(FILE *out, elh_key bytes);

/* Keeps UTF-8 and backslashes, and escapes all that a terminal might obey. */
void print_harmless(FILE *out, const char *text);

/* What follows a noun, for so many of it. */
static inline const char *plural(uint64_t count) {
  return count == 1 ? "" : "s";
}

#ifdef __cplusplus
}
#endif
#endif
