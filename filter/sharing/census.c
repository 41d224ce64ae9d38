#include "filter/sharing/census.h"

#include <stdlib.h>

enum {
  WITNESSES = 16,
  /* Older versions of a key or two may be compacted while the file lives. */
  QUORUM = 3,
  MOST_FILES = 1 << 14
};

typedef struct elh_file_record {
  uint64_t witnesses[WITNESSES];
  elh_holding holding;
  uint64_t born;
  uint16_t rewritten; /* a bit for each witness */
  uint16_t covered;   /* seen in a newer file above, perhaps as a deletion */
  uint8_t count;
  uint8_t level;
  bool borrowed;
} record;

static bool has_hash(const elh_new_file *file, uint64_t hash) {
  size_t low = 0;
  for (size_t high = file->hash_count; low < high;) {
    size_t middle = (low + high) / 2;
    if (file->hashes[middle] < hash) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low < file->hash_count && file->hashes[low] == hash;
}

static void confront(record *old, const elh_new_file *file) {
  bool consumes = !file->flushed && file->level >= old->level;
  for (unsigned i = 0; i < old->count; i++) {
    if (has_hash(file, old->witnesses[i]))
      *(consumes ? &old->rewritten : &old->covered) |= (uint16_t)(1U << i);
  }
}

/* A file that nothing has touched while the family's size was written again may
 * have been dropped unseen, by a range deletion or a compaction filter. */
static bool is_alive(const record *r, uint64_t now, uint64_t family_keys) {
  if (r->borrowed)
    return (size_t)__builtin_popcount(r->rewritten) < elh_min(QUORUM, r->count);
  return r->rewritten == 0 && now - r->born <= family_keys;
}

static bool enter(elh_census *census, const elh_new_file *file) {
  /* Half the places are kept for borrowers. */
  if (file->hash_count == 0 ||
      census->count >= (file->borrowed ? 2 * MOST_FILES : MOST_FILES))
    return false;
  if (census->count == census->capacity) {
    size_t capacity = elh_max(8, 2 * census->capacity);
    record *files = realloc(census->files, capacity * sizeof *files);
    if (!files) return false;
    census->files = files;
    census->capacity = capacity;
  }
  record *r = &census->files[census->count++];
  *r = (record){.holding = file->holding,
                .born = census->flushed,
                .count = (uint8_t)elh_min(file->hash_count, WITNESSES),
                .level = (uint8_t)file->level,
                .borrowed = file->borrowed};
  memcpy(r->witnesses, file->hashes, r->count * sizeof *r->witnesses);
  return true;
}

bool elh_census_add(elh_census *census, const elh_new_file *file,
                    elh_holding live[ELH_LEVELS]) {
  if (file->flushed) census->flushed += file->holding.keys;
  uint64_t family_keys = file->holding.keys;
  for (size_t level = 0; level < ELH_LEVELS; level++)
    family_keys += live[level].keys;
  size_t kept = 0;
  for (size_t i = 0; i < census->count; i++) {
    confront(&census->files[i], file);
    if (is_alive(&census->files[i], census->flushed, family_keys))
      census->files[kept++] = census->files[i];
  }
  census->count = kept;
  bool entered = enter(census, file);
  memset(live, 0, ELH_LEVELS * sizeof *live);
  for (size_t i = 0; i < census->count; i++) {
    const record *r = &census->files[i];
    uint64_t sure =
        r->count - (r->borrowed ? 0 : (unsigned)__builtin_popcount(r->covered));
    live[r->level].keys += r->holding.keys * sure / r->count;
    live[r->level].bits += r->holding.bits * sure / r->count;
  }
  return entered || !file->borrowed;
}

void elh_census_clear(elh_census *census) {
  free(census->files);
  *census = (elh_census){0};
}
