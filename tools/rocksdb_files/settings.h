/* The options that bear on filters, from a database's newest OPTIONS file. */
#ifndef ELH_TOOLS_SETTINGS_H
#define ELH_TOOLS_SETTINGS_H

#include "tools/rocksdb_files/manifest.h"

typedef enum prefix_kind {
  PREFIX_NONE,
  PREFIX_FIXED,  /* a shorter key has none */
  PREFIX_CAPPED, /* a shorter key is its own */
  PREFIX_UNKNOWN
} prefix_kind;

/* Zero is RocksDB's defaults. */
typedef struct family_settings {
  bool known; /* the file has a section for the family */
  bool fifo;
  bool filters_for_hits;
  bool filters_get_closed;
  bool partitioned;
  bool decoupled; /* its partitions end apart from the index's */
  bool prefixes_only;
  prefix_kind prefix;
  size_t prefix_bytes;
  size_t partition_bytes; /* 0 for the default */
} family_settings;

typedef struct settings {
  family_settings *families; /* in the manifest's order */
  char *log_folder;          /* NULL if it is the database's own */
} settings;

/* Notes on standard error what it couldn't find. */
settings settings_read(const char *folder, const manifest *m);
void settings_free(settings *s);

#endif
