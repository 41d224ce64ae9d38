/* What a memtable needs from its database, and the form of an entry: a varint
 * length and an internal key, which is a user key and then 8 bytes of sequence
 * number and type. A varint length and a value follow. */
#ifndef ELH_MEMTABLE_HOST_H
#define ELH_MEMTABLE_HOST_H

#include "base/util/varint.h"
#include "elh/common.h"

typedef enum elh_order {
  ELH_ORDER_UNKNOWN,
  ELH_ORDER_BYTES, /* user keys, less any timestamp, ascend as bytes */
  ELH_ORDER_REVERSE_BYTES
} elh_order;

typedef struct elh_memtable_host {
  void *context;
  /* Orders an entry against an internal key. */
  int (*compare)(void *context, const char *entry, elh_key key);
  /* Memory that outlives the memtable, or NULL. Called from many threads. */
  void *(*allocate)(void *context, size_t size);
  elh_order order;
  bool hashable; /* equal user keys are equal bytes, less any timestamp */
  size_t timestamp_size;
} elh_memtable_host;

typedef enum elh_writers { ELH_SOLE_WRITER, ELH_MANY_WRITERS } elh_writers;

/* An address in 32 bits: see pool.h. Zero refers to NULL. */
typedef uint32_t elh_ref;

/* Where a place falls in a page, as it stood at `order`: see memtable.h. */
typedef struct elh_rank {
  uint64_t order;
  uint16_t base; /* items of the base that precede it */
  uint16_t tail; /* and of the tail */
  int32_t abbreviation;
} elh_rank;

/* The most entries that wait to go into the tree together. */
enum { ELH_TREE_BATCH = 32 };

/* Where a writer's last entry went: a leaf of one memtable, or NULL. It belongs
 * to one thread at a time. */
typedef void *elh_finger;

/* An entry's internal key. */
static inline elh_key elh_entry_key(const char *entry) {
  uint64_t size = 0;
  size_t skipped =
      elh_read_varint((const uint8_t *)entry, ELH_MAX_VARINT_BYTES, &size);
  elh_key key = {entry + skipped, size};
  return key;
}

/* A process whose heap addresses are tagged can't have this memtable. */
enum { ELH_ADDRESS_BITS = 48 };

static inline bool elh_address_fits(const void *address) {
  return (uintptr_t)address >> ELH_ADDRESS_BITS == 0;
}

#endif
