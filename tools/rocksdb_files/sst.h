/* Reads a block-based SST file, of format version 2 to 8. It needs no RocksDB,
 * verifies the checksum of each block that it reads, and trusts nothing. */
#ifndef ELH_TOOLS_SST_H
#define ELH_TOOLS_SST_H

#include "tools/rocksdb_files/checksum.h"
#include "tools/rocksdb_files/entries.h"

enum { SST_NAME_BYTES = 128 };

/* What the file's properties say. */
typedef struct sst_facts {
  char family[SST_NAME_BYTES];
  char policy[SST_NAME_BYTES]; /* what the filter is filed under; "" if none */
  char comparator[SST_NAME_BYTES];
  bool partitioned;
  bool prefixes_only; /* the filter holds no whole key */
  bool ingested;
  uint64_t number;  /* that it was written under; 0 if unknown */
  uint64_t created; /* in seconds; likewise */
  uint64_t entries;
  uint64_t deletions; /* of single keys and of ranges */
  uint64_t range_deletions;
  uint64_t filter_entries;
  uint64_t filter_bytes;
  uint64_t raw_value_bytes;
  uint64_t data_bytes;
  uint64_t data_blocks; /* may be too few, under a compression dictionary */
  uint64_t index_bytes;
  size_t timestamp_bytes; /* at the end of each key */
} sst_facts;

/* The part of a file that an SST takes. Zero is all of it. */
typedef struct extent {
  uint64_t start;
  uint64_t size;
} extent;

typedef struct sst {
  sst_facts facts;

  int file;
  uint64_t start;
  uint64_t size;
  checksum_type checksum;
  uint32_t checksum_base;
  block_handle properties, filter, index, dictionary, range_deletions;
  index_style style;
  bool two_level_index;
} sst;

/* Reads the properties of an open file, which stays the caller's. */
elh_status sst_load(sst *t, int file, extent part, elh_error *error);

/* The size that a footer which ends at that byte gives its SST, or 0. */
uint64_t sst_size_before(int file, uint64_t end);

/* Whether a path is that of an SST of any kind, by its last bytes. */
bool is_sst_file(const char *path);

/* `*block` is for the caller to free. */
elh_status sst_read_block(const sst *t, block_handle handle, elh_key dictionary,
                          elh_key *block, elh_error *error);

/* Calls `visit` for each entry of an index block, until one fails. */
typedef elh_status sst_handle_visitor(void *context, block_handle handle,
                                      elh_error *error);
elh_status sst_walk_index(const sst *t, block_handle index, index_style style,
                          sst_handle_visitor *visit, void *context,
                          elh_error *error);

#endif
