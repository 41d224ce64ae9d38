/* The stored bytes in tests/golden, and the keys that they were made from. No
 * existing file or key may ever change; a new format adds files. */
#ifndef ELH_TESTS_GOLDEN_H
#define ELH_TESTS_GOLDEN_H

#include "tools/keys/key_set.h"

enum {
  GOLDEN_STORED = 2400,
  GOLDEN_DATABASE_KEYS = 3 * GOLDEN_STORED,
  GOLDEN_ASKED = 20000
};

typedef struct golden_filter {
  const char *file;
  const char *options;
  unsigned words; /* that the keys need */
  size_t stored;
} golden_filter;

enum { GOLDEN_FILTERS = 16 };
extern const golden_filter golden_filters[GOLDEN_FILTERS];

/* The first GOLDEN_STORED are stored. */
key_set golden_keys(unsigned words);

static inline uint32_t golden_value(size_t index) {
  return (uint32_t)(index * 2654435761U % 2048);
}

#endif
