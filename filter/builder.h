/* What a database asks of a builder, beyond the public interface. */
#ifndef ELH_FILTER_BUILDER_H
#define ELH_FILTER_BUILDER_H

#include "elh/filter.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Where a file is going. */
typedef struct elh_destination {
  size_t level;
  bool flushed;
  bool bottommost;
  bool readers_stay_open; /* each file's, for as long as the file lives */
  /* Differs between open databases, though a new one may take a closed one's.
   * The age, in any unit, grows from each file to the next, or is always 0. */
  uint64_t database;
  uint64_t database_age;
} elh_destination;

/* Lets the builder's blocks, which are then one file's, share bits with the
 * rest of its family, if its options allow. Call it before any key is added. */
void elh_builder_set_destination(elh_filter_builder *builder,
                                 elh_destination destination);

/* Allots the block being built its bytes. Call it once for each. */
size_t elh_builder_allot(elh_filter_builder *builder);

/* What the builder holds now, and what finishing will add for a moment. */
size_t elh_builder_memory(const elh_filter_builder *builder);
size_t elh_builder_finishing_memory(const elh_filter_builder *builder);

/* Like elh_filter_builder_finish(), for a block of at most `allowance` bytes.
 * If `frugal`, it takes a layout that needs no finishing memory. REQUIRES:
 * `block` has room for both `allowance` and space(count). */
elh_status elh_builder_finish_within(elh_filter_builder *builder,
                                     size_t allowance, bool frugal, void *block,
                                     size_t *size);

/* Tells a history that a database is opening, whose files may not be the ones
 * that it has seen. */
void elh_history_restart(elh_filter_history *history);

#ifdef __cplusplus
}
#endif
#endif
