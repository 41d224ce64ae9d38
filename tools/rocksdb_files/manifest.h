/* A database's column families and live files, from its MANIFEST. */
#ifndef ELH_TOOLS_MANIFEST_H
#define ELH_TOOLS_MANIFEST_H

#include "elh/common.h"

typedef struct live_file {
  uint64_t number;
  size_t level;
  uint64_t first_sequence;
  /* With their timestamps, where the file stores those. */
  elh_key smallest;
  elh_key largest;
  bool lacks_timestamps; /* in those two, even so */
} live_file;

typedef enum key_order { ORDER_BYTES, ORDER_REVERSED, ORDER_UNKNOWN } key_order;

key_order order_named(const char *comparator);

typedef struct family {
  uint32_t id;
  char *name;
  key_order order;        /* as far as the comparator's name tells */
  size_t timestamp_bytes; /* likewise */
  uint64_t first_log;     /* what earlier logs hold has been flushed */
  live_file *files;       /* by level, and then by number */
  size_t file_count;
} family;

typedef struct manifest {
  family *families; /* the default one is the first */
  size_t family_count;
} manifest;

/* ELH_NOT_FOUND if the MANIFEST that CURRENT names is gone. `m` is to be freed
 * even after a failure. */
elh_status manifest_read(const char *folder, manifest *m, elh_error *error);
void manifest_free(manifest *m);

#endif
