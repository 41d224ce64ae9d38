/* The checksums of RocksDB's blocks and log records. */
#ifndef ELH_TOOLS_CHECKSUM_H
#define ELH_TOOLS_CHECKSUM_H

#include "elh/common.h"

/* RocksDB's own numbers. */
typedef enum checksum_type {
  CHECKSUM_NONE,
  CHECKSUM_CRC32C,
  CHECKSUM_XXH32,
  CHECKSUM_XXH64,
  CHECKSUM_XXH3,
  CHECKSUM_TYPES
} checksum_type;

/* REQUIRES: size > 0 */
__attribute__((nonnull)) uint32_t checksum_of(checksum_type type,
                                              const uint8_t *bytes,
                                              size_t size);

#endif
