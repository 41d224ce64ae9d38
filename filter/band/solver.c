/* Gaussian elimination for a whole band, a layer at a time.
 *
 *   hashes --> sort by bucket --> eliminate each bucket --> slots
 *                                    |
 *                                    +--> bumped keys: the next layer's hashes
 *
 * 1. A counting sort (visit_keys) turns a layer's hashes into equations, in the
 *    order of their buckets. Within a bucket they are in three classes, by
 *    where they start:
 *
 *      start in the bucket   0 ..... 8 ......... 20 .................. 64
 *      class                     2         1                0
 *
 * 2. Buckets are eliminated from first to last (eliminate_buckets). Each finds
 *    its first slots taken by the overhang of the one before, so its early
 *    starts are the hardest to fit. Class 0 goes in first, then 1, then 2. A
 *    class that doesn't fit whole is undone, and it and those after it are
 *    bumped. The bucket's code records how many were. See bucket.h.
 * 3. The bumped keys, about 6%, are hashed again for the next layer.
 * 4. The last layer, of at most LAST_LAYER_KEYS, bumps nothing. It tries seeds
 *    until all fit (solve_last_layer).
 *
 * Invariants
 * - A slot holds zero, or an equation whose row starts there. substitution.c
 *   can then solve them from the last slot back.
 * - The slots and the sorted equations share one array, and the slots that are
 *   being written stay behind the equations that are still to be read.
 * - The result depends on the hashes and their order, and not on the CPU. */
#include "filter/band/solver.h"

#include <math.h>
#include <stdlib.h>

#include "elh/cpu.h"
#include "filter/band/bucket.h"

enum {
  /* Up to this many keys are solved together, by trying seeds. */
  LAST_LAYER_KEYS = 208,
  LAST_LAYER_TILES = 8,
  SEEDS = 256,
  SEEDS_A_SIZE = 12
};

/* Keys for each start. More would leave fewer slots empty, but each bumped key
 * costs a probe a mispredicted branch. This bumps 6%, and wastes 1%. */
static const double OVERLOAD = 1.055;
static const double FILLED = 0.991;

/* Rounding down too far would overflow the few buckets of a small layer. */
static size_t buckets_for(size_t keys) {
  return (size_t)((double)keys / OVERLOAD / ELH_BAND_BUCKET + 0.4);
}

void elh_band_expect(size_t keys, double *tiles, double *buckets) {
  *buckets =
      keys > LAST_LAYER_KEYS ? (double)(keys - 100) / ELH_BAND_BUCKET : 0;
  *tiles = ceil(((double)keys / FILLED + 2) / ELH_BAND_ROW);
}

/* One layer's keys: the builder's list, or the hashes that were bumped. */
typedef struct layer {
  const elh_hashes *keys;
  unsigned probes;
  size_t base; /* its first slot */
  size_t buckets;
} layer;

/* Sorted by this, a bucket's keys come in the order of their elimination: the
 * last to be bumped first. The table has the thresholds, in fours. */
ELH_INLINE size_t group_of(size_t start) {
  static const uint8_t classes[ELH_BAND_BUCKET / 4] = {2, 2, 1, 1, 1};
  return start / ELH_BAND_BUCKET * CLASSES +
         classes[start % ELH_BAND_BUCKET / 4];
}

enum { BATCH = 4 };

/* Groups are worked out for a batch first, for the same reason as in
 * eliminate_all(). */
ELH_INLINE void visit_some(const elh_hashes *list, size_t first, size_t some,
                           size_t starts, unsigned probes, uint32_t *ends,
                           uint64_t *sorted) {
  const uint64_t *at = elh_hashes_at(list, first);
  uint32_t targets[BATCH];
  uint64_t equations[BATCH];
  for (size_t i = 0; i < some; i++, at += 1 + list->paired) {
    uint64_t hash = at[list->paired ? list->primary : 0];
    size_t start = elh_reduce(hash, starts);
    targets[i] = (uint32_t)group_of(start);
    equations[i] = pack(start % ELH_BAND_BUCKET, elh_band_row(hash),
                        elh_band_guarded(hash, at[0], probes));
  }
  for (size_t i = 0; i < some; i++) targets[i] = ends[targets[i]]++;
  for (size_t i = 0; sorted && i < some; i++) sorted[targets[i]] = equations[i];
}

/* Counts each key in its group; or with `sorted`, puts its equation there. */
ELH_INLINE void visit_keys(const layer *l, uint32_t *ends, uint64_t *sorted) {
  const elh_hashes list = *l->keys;
  const size_t starts = l->buckets * ELH_BAND_BUCKET;
  const unsigned probes = l->probes;
  size_t done = 0;
  /* The usual case has a loop of its own, in which the guard folds away. */
  for (; !list.paired && done + BATCH <= list.count; done += BATCH)
    visit_some(&list, done, BATCH, starts, 0, ends, sorted);
  for (; done + BATCH <= list.count; done += BATCH)
    visit_some(&list, done, BATCH, starts, probes, ends, sorted);
  for (; done < list.count; done++)
    visit_some(&list, done, 1, starts, probes, ends, sorted);
}

/* The slots grow into the memory of the keys that are done with. False if
 * memory ran out. */
ELH_INLINE bool eliminate_buckets(const layer *l, const uint32_t *ends,
                                  const uint64_t *sorted,
                                  elh_band_system *system, elh_hashes *bumped) {
  size_t at = 0;
  bool has_repeats = false;
  for (size_t b = 0; b < l->buckets; b++, ends += CLASSES) {
    size_t first = l->base + b * ELH_BAND_BUCKET;
    uint64_t *bucket = system->slots + first;
    /* What the bucket before left here counts its slot from there. */
    for (size_t i = 0; i < ELH_BAND_ROW; i++)
      bucket[i] &= ~(uint64_t)ELH_BAND_BUCKET;
    static const uint64_t empty[ELH_BAND_BUCKET];
    copy_words(bucket + ELH_BAND_ROW, empty, ELH_BAND_BUCKET);
    const size_t bounds[CLASSES + 1] = {at, ends[0], ends[1], ends[2]};
    unsigned done = eliminate_classes(bucket, sorted, bounds, &has_repeats);
    at = bounds[done];
    size_t number = first / ELH_BAND_BUCKET;
    system->codes[number / 4] |=
        (uint8_t)((CLASSES - done) << 2 * (number % 4));
    for (; at < ends[CLASSES - 1]; at++) {
      uint64_t next = elh_band_next_hash(
          (elh_band_equation){first + (uint8_t)sorted[at], row_in(sorted[at]),
                              fingerprint_in(sorted[at])});
      if (!elh_hashes_push(bumped, next, next)) return false;
    }
  }
  return true;
}

/* Turns counts into the groups' beginnings. Returns how far into the slots the
 * sorted keys must start, for no bucket to write over keys that are still to be
 * read. */
static size_t accumulate(uint32_t *ends, size_t buckets) {
  size_t lead = 0;
  uint32_t before = 0;
  for (size_t b = 0; b < buckets; b++) {
    size_t written = (b + 1) * ELH_BAND_BUCKET + ELH_BAND_ROW;
    lead = elh_max(lead, written - elh_min(written, before));
    for (size_t c = 0; c < CLASSES; c++) {
      uint32_t count = ends[b * CLASSES + c];
      ends[b * CLASSES + c] = before;
      before += count;
    }
  }
  return lead;
}

/* What the work holds besides the system. */
typedef struct work {
  elh_band_system *system;
  size_t capacity; /* of its slots */
  size_t code_bytes;
} work;

static bool reserve(work *w, size_t slots, size_t buckets) {
  elh_band_system *system = w->system;
  if (!system->slots || slots > w->capacity) {
    uint64_t *grown = realloc(system->slots, slots * sizeof *grown);
    if (!grown) return false;
    if (w->capacity == 0) memset(grown, 0, ELH_BAND_ROW * sizeof *grown);
    system->slots = grown;
    w->capacity = slots;
  }
  size_t bytes = elh_divide_up(buckets, 4);
  if (bytes > w->code_bytes) {
    uint8_t *grown = realloc(system->codes, bytes);
    if (!grown) return false;
    memset(grown + w->code_bytes, 0, bytes - w->code_bytes);
    system->codes = grown;
    w->code_bytes = bytes;
  }
  return true;
}

ELH_INLINE bool solve_layer_inline(work *w, const layer *l,
                                   elh_hashes *bumped) {
  size_t keys = l->keys->count;
  uint32_t *ends = calloc(l->buckets * CLASSES, sizeof *ends);
  if (!ends) return false;
  visit_keys(l, ends, NULL);
  size_t lead = l->base + accumulate(ends, l->buckets);
  /* With room for the later layers too, so that this is seldom moved. */
  size_t spare = l->base == 0 ? keys / 64 + 512 : 0;
  bool ok =
      reserve(w, lead + keys + spare, l->base / ELH_BAND_BUCKET + l->buckets);
  if (ok) {
    uint64_t *sorted = w->system->slots + lead;
    visit_keys(l, ends, sorted);
    ok = eliminate_buckets(l, ends, sorted, w->system, bumped);
  }
  free(ends);
  return ok;
}

#ifdef __x86_64__
static ELH_AVX2 bool solve_layer_with_avx2(work *w, const layer *l,
                                           elh_hashes *bumped) {
  return solve_layer_inline(w, l, bumped);
}
#endif

static bool solve_layer(work *w, const layer *l, elh_hashes *bumped) {
#ifdef __x86_64__
  if (elh_cpu_current() != ELH_CPU_PORTABLE)
    return solve_layer_with_avx2(w, l, bumped);
#endif
  return solve_layer_inline(w, l, bumped);
}

static bool try_last_layer(const elh_hashes *keys, size_t base,
                           elh_band_system *system) {
  uint64_t equations[LAST_LAYER_KEYS];
  for (size_t i = 0; i < keys->count; i++) {
    elh_band_equation e =
        elh_band_last_equation(&system->band, *elh_hashes_at(keys, i), base);
    equations[i] = pack(e.slot - base, e.row, e.fingerprint);
  }
  bool has_repeats = false;
  return eliminate_all(system->slots + base, equations, keys->count,
                       &has_repeats);
}

/* Starts as tight as can work, and takes another tile every few seeds. */
static elh_status solve_last_layer(work *w, const elh_hashes *keys,
                                   size_t base) {
  elh_band_system *system = w->system;
  if (!reserve(w, base + ELH_BAND_ROW, 0)) return ELH_NO_MEMORY;
  if (keys->count > LAST_LAYER_KEYS) return ELH_UNSUPPORTED;
  uint64_t overhang[ELH_BAND_ROW];
  size_t needed = keys->count + 1;
  for (size_t i = 0; i < ELH_BAND_ROW; i++) {
    overhang[i] = system->slots[base + i] & ~(uint64_t)ELH_BAND_BUCKET;
    needed += overhang[i] != 0;
  }
  size_t least = elh_divide_up(needed, ELH_BAND_ROW);
  for (size_t seed = 0; seed < SEEDS; seed++) {
    size_t tiles = base / ELH_BAND_ROW +
                   elh_min(least + seed / SEEDS_A_SIZE, LAST_LAYER_TILES);
    size_t slots = tiles * ELH_BAND_ROW;
    if (!reserve(w, slots, 0)) return ELH_NO_MEMORY;
    memset(system->slots + base, 0, (slots - base) * sizeof *system->slots);
    memcpy(system->slots + base, overhang, sizeof overhang);
    system->band.tiles = (uint32_t)tiles;
    system->band.seed = (uint8_t)seed;
    if (try_last_layer(keys, base, system)) return ELH_OK;
  }
  return ELH_UNSUPPORTED;
}

elh_status elh_band_eliminate(const elh_hashes *hashes, unsigned probes,
                              elh_band_system *system) {
  *system = (elh_band_system){0};
  work w = {.system = system};
  elh_hashes bumped[2] = {{0}};
  layer l = {.keys = hashes, .probes = probes};
  bool ok = true;
  while (ok && system->band.layers < ELH_BAND_MAX_LAYERS &&
         l.keys->count > LAST_LAYER_KEYS) {
    elh_hashes *next = &bumped[system->band.layers % 2];
    elh_hashes_clear(next, false);
    l.buckets = buckets_for(l.keys->count);
    system->band.buckets[system->band.layers++] = (uint32_t)l.buckets;
    ok = solve_layer(&w, &l, next);
    l.base += l.buckets * ELH_BAND_BUCKET;
    l.keys = next;
  }
  elh_status status = ok ? solve_last_layer(&w, l.keys, l.base) : ELH_NO_MEMORY;
  elh_hashes_free(&bumped[0]);
  elh_hashes_free(&bumped[1]);
  return status;
}

void elh_band_system_free(elh_band_system *system) {
  free(system->slots);
  free(system->codes);
}
