/* Which files are still alive, worked out from their keys alone. This is for
 * filters in the block cache, whose readers come and go.
 *
 * Each file leaves its smallest key hashes as witnesses. When a compaction
 * writes them again, at the file's level or below, it has consumed the file.
 * Deleted keys never come back, so the census can't be exact, and its doubts go
 * one way: a file that borrowed must be seen to die, and any other must be seen
 * to live. The caller serialises all calls. */
#ifndef ELH_FILTER_CENSUS_H
#define ELH_FILTER_CENSUS_H

#include "filter/sharing/allotment.h"

/* Only hashes below this can be witnesses. */
#define ELH_WITNESS_BELOW (UINT64_MAX / 32)

/* Zero is an empty census. */
typedef struct elh_census {
  struct elh_file_record *files;
  size_t count;
  size_t capacity;
  uint64_t flushed; /* keys so far: its clock */
} elh_census;

typedef struct elh_new_file {
  elh_holding holding;
  size_t level;
  bool flushed;
  bool borrowed;
  const uint64_t *hashes; /* all that are below ELH_WITNESS_BELOW, ascending */
  size_t hash_count;
} elh_new_file;

/* Enters a file, and sets `live` to what is then alive. False if the file
 * borrowed and can't be followed, so that the caller must go on counting it. */
bool elh_census_add(elh_census *census, const elh_new_file *file,
                    elh_holding live[ELH_LEVELS]);

void elh_census_clear(elh_census *census);

#endif
