/* The options that bear on filters and memtables, from a database's newest
 * OPTIONS file and its LOG. */
#ifndef ELH_TOOLS_SETTINGS_H
#define ELH_TOOLS_SETTINGS_H

#include "elh/filter.h"
#include "tools/rocksdb_files/manifest.h"

typedef enum prefix_kind {
  PREFIX_NONE,
  PREFIX_FIXED,  /* a shorter key has none */
  PREFIX_CAPPED, /* a shorter key is its own */
  PREFIX_UNKNOWN
} prefix_kind;

typedef enum memtable_kind {
  MEMTABLE_SKIP_LIST,
  MEMTABLE_ELH,
  MEMTABLE_OTHER
} memtable_kind;

/* Zero is RocksDB's defaults. */
typedef struct family_settings {
  bool known; /* the file has a section for the family */
  bool no_manifest;
  bool fifo;
  bool tiered;
  bool filters_for_hits;
  bool filters_are_cached;
  bool pins_level_0;
  bool pins_all;
  bool partitioned;
  bool decoupled; /* its partitions end apart from the index's */
  bool prefixes_only;
  prefix_kind prefix;
  size_t prefix_bytes;
  size_t partition_bytes; /* 0 for the default */
  uint64_t shard_bytes;   /* of the block cache; 0 if the LOG doesn't say */
  double asked_bits;      /* N, under bloomfilter:N or elh:N; else 0 */
  bool names_elh;
  elh_layout layout; /* if so */
  memtable_kind memtable;
  uint64_t write_buffer_bytes; /* 0 if unknown */
  bool has_insert_hints;
} family_settings;

typedef struct settings {
  family_settings *families; /* in the manifest's order */
  char *log_folder;          /* NULL if it is the database's own */
  char *file;                /* NULL if none could be read */
  unsigned version[3]; /* of the RocksDB that wrote it; zeros if unknown */
} settings;

/* Notes on standard error what it couldn't find. */
settings settings_read(const char *folder, const manifest *m);
void settings_free(settings *s);

#endif
