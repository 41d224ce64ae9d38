#include "filter/layout/band_solver.h"

#include <math.h>
#include <stdlib.h>

enum {
  /* Up to this many keys are solved together, by trying seeds. */
  LAST_LAYER_KEYS = 208,
  LAST_LAYER_BLOCKS = 8,
  SEEDS = 256,
  SEEDS_A_SIZE = 12,
  /* A bucket's starts fall in three classes, between its thresholds. */
  CLASSES = 3
};

/* Keys for each start. More would leave fewer slots empty, but each bumped key
 * costs a probe a mispredicted branch. This bumps 6%, and wastes 1%. */
static const double OVERLOAD = 1.055;
static const double FILLED = 0.991;

/* Rounding down too far would overflow the few buckets of a small layer. */
static size_t buckets_for(size_t keys) {
  return (size_t)((double)keys / OVERLOAD / ELH_BAND_BUCKET + 0.4);
}

void elh_band_expect(size_t keys, double *blocks, double *buckets) {
  *buckets =
      keys > LAST_LAYER_KEYS ? (double)(keys - 100) / ELH_BAND_BUCKET : 0;
  *blocks = ceil(((double)keys / FILLED + 2) / ELH_BAND_ROW);
}

/* An equation in one word: its row, its fingerprint, and in the low byte its
 * slot within whatever it is being placed in. Zero is an empty slot. */
ELH_INLINE uint64_t pack(size_t offset, uint32_t row, uint32_t fingerprint) {
  return (uint64_t)row << 32 | fingerprint << 8 | offset;
}

ELH_INLINE uint32_t row_in(uint64_t packed) { return (uint32_t)(packed >> 32); }

ELH_INLINE uint32_t fingerprint_in(uint64_t packed) {
  return (uint32_t)packed >> 8;
}

/* For copies of these sizes GCC would use string instructions, which are slow
 * to start. The library's memcpy isn't. */
ELH_INLINE void copy_words(uint64_t *to, const uint64_t *from, size_t count) {
  __asm__("" : "+r"(count));
  memcpy(to, from, count * sizeof *to);
}

/* One step of Gaussian elimination: an equation takes its slot if that is
 * empty. Returns what was there, by which it must otherwise be reduced. */
ELH_INLINE uint64_t try_slot(uint64_t *slots, uint64_t own) {
  uint64_t other = slots[(uint8_t)own];
  slots[(uint8_t)own] = other ? other : own;
  return other;
}

/* The sum of two equations of one slot, moved on to its own.
 * REQUIRES: its row is not zero. */
ELH_INLINE uint64_t move_on(uint64_t sum, uint8_t slot) {
  unsigned skipped = (unsigned)__builtin_ctz(row_in(sum));
  return (uint64_t)(row_in(sum) >> skipped) << 32 |
         ((uint32_t)sum + slot + skipped);
}

/* A row that vanishes is implied by the others, as a repeated key's is, unless
 * its fingerprint doesn't. */
ELH_INLINE bool place_one(uint64_t *slots, uint64_t own) {
  for (uint64_t other = 0; (other = slots[(uint8_t)own]) != 0;) {
    if (ELH_UNLIKELY(row_in(own ^ other) == 0)) return own == other;
    own = move_on(own ^ other, (uint8_t)own);
  }
  slots[(uint8_t)own] = own;
  return true;
}

/* An equation takes eight steps, each waiting for the one before, and ends in a
 * mispredicted branch. So they queue, and several step at once, with no branch.
 * Loads come before stores whose addresses depend on them, since some machines
 * won't guess past those. False on a contradiction.
 * REQUIRES: fewer than 256 equations, none of which can pass slot 255. */
ELH_INLINE bool place_all(uint64_t *slots, const uint64_t *equations,
                          size_t count) {
  enum { AT_ONCE = 6 };
  uint64_t queue[256];
  copy_words(queue, equations, count);
  uint8_t head = 0;
  uint8_t tail = (uint8_t)count;
  for (; (uint8_t)(tail - head) >= AT_ONCE; head += AT_ONCE) {
    uint64_t own[AT_ONCE];
    uint64_t other[AT_ONCE];
#pragma GCC unroll 8
    for (size_t i = 0; i < AT_ONCE; i++) own[i] = queue[(uint8_t)(head + i)];
#pragma GCC unroll 8
    for (size_t i = 0; i < AT_ONCE; i++) other[i] = try_slot(slots, own[i]);
#pragma GCC unroll 8
    for (size_t i = 0; i < AT_ONCE; i++) {
      uint64_t sum = own[i] ^ other[i];
      if (ELH_UNLIKELY(row_in(sum) == 0)) {
        if (sum != 0) return false;
        continue;
      }
      queue[tail] = move_on(sum, (uint8_t)own[i]);
      tail = (uint8_t)(tail + (other[i] != 0));
    }
  }
  for (; head != tail; head++) {
    if (!place_one(slots, queue[head])) return false;
  }
  return true;
}

/* One layer's keys: the builder's list, or the hashes that were bumped. */
typedef struct layer {
  const elh_hashes *keys;
  unsigned probes;
  size_t base; /* its first slot */
  size_t buckets;
} layer;

/* Sorted by this, a bucket's keys come in the order of their placing: the last
 * to be bumped first. */
ELH_INLINE size_t group_of(size_t start) {
  size_t offset = start % ELH_BAND_BUCKET;
  return start / ELH_BAND_BUCKET * CLASSES + (offset < elh_band_threshold(2)) +
         (offset < elh_band_threshold(1));
}

/* Counts each key in its group; or with `sorted`, puts its equation there.
 * Groups are worked out for a batch first, for the same reason as in
 * place_all(). */
ELH_INLINE void visit_keys(const layer *l, uint32_t *ends, uint64_t *sorted) {
  enum { BATCH = 8 };
  const elh_hashes list = *l->keys;
  const size_t starts = l->buckets * ELH_BAND_BUCKET;
  const unsigned probes = l->probes;
  for (size_t done = 0; done < list.count; done += BATCH) {
    const uint64_t *at = elh_hashes_at(&list, done);
    size_t some = elh_min(list.count - done, BATCH);
    uint32_t places[BATCH];
    uint64_t equations[BATCH];
    for (size_t i = 0; i < some; i++, at += 1 + list.paired) {
      uint64_t hash = at[list.primary];
      size_t start = elh_reduce(hash, starts);
      places[i] = (uint32_t)group_of(start);
      equations[i] = pack(start % ELH_BAND_BUCKET, elh_band_row(hash),
                          elh_band_guarded(hash, at[0], probes));
    }
    for (size_t i = 0; i < some; i++) places[i] = ends[places[i]]++;
    for (size_t i = 0; sorted && i < some; i++)
      sorted[places[i]] = equations[i];
  }
}

/* Places one class of a bucket's keys, or none of them. */
ELH_INLINE bool place_class(uint64_t *bucket, const uint64_t *keys,
                            size_t count) {
  uint64_t before[ELH_BAND_BUCKET + ELH_BAND_ROW];
  copy_words(before, bucket, ELH_COUNT(before));
  for (size_t done = 0; done < count; done += ELH_BAND_BUCKET) {
    if (place_all(bucket, keys + done, elh_min(count - done, ELH_BAND_BUCKET)))
      continue;
    copy_words(bucket, before, ELH_COUNT(before));
    return false;
  }
  return true;
}

/* The slots grow into the memory of the keys that are done with. False if
 * memory ran out. */
static bool place_buckets(const layer *l, const uint32_t *ends,
                          const uint64_t *sorted, elh_band_system *system,
                          elh_hashes *bumped) {
  size_t at = 0;
  for (size_t b = 0; b < l->buckets; b++, ends += CLASSES) {
    size_t first = l->base + b * ELH_BAND_BUCKET;
    uint64_t *bucket = system->slots + first;
    /* What the bucket before left here counts its slot from there. */
    for (size_t i = 0; i < ELH_BAND_ROW; i++)
      bucket[i] &= ~(uint64_t)ELH_BAND_BUCKET;
    static const uint64_t empty[ELH_BAND_BUCKET];
    copy_words(bucket + ELH_BAND_ROW, empty, ELH_BAND_BUCKET);
    unsigned done = 0;
    while (done < CLASSES && place_class(bucket, sorted + at, ends[done] - at))
      at = ends[done++];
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
  if (slots > w->capacity) {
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

static bool solve_layer(work *w, const layer *l, elh_hashes *bumped) {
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
    ok = place_buckets(l, ends, sorted, w->system, bumped);
  }
  free(ends);
  return ok;
}

static bool try_last_layer(const elh_hashes *keys, size_t base,
                           elh_band_system *system) {
  uint64_t equations[LAST_LAYER_KEYS];
  for (size_t i = 0; i < keys->count; i++) {
    elh_band_equation e =
        elh_band_last_equation(&system->band, *elh_hashes_at(keys, i), base);
    equations[i] = pack(e.slot - base, e.row, e.fingerprint);
  }
  return place_all(system->slots + base, equations, keys->count);
}

/* Starts as tight as can work, and takes another block every few seeds. */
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
    size_t blocks = base / ELH_BAND_ROW +
                    elh_min(least + seed / SEEDS_A_SIZE, LAST_LAYER_BLOCKS);
    size_t slots = blocks * ELH_BAND_ROW;
    if (!reserve(w, slots, 0)) return ELH_NO_MEMORY;
    memset(system->slots + base, 0, (slots - base) * sizeof *system->slots);
    memcpy(system->slots + base, overhang, sizeof overhang);
    system->band.blocks = (uint32_t)blocks;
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

/* Four columns' values, for the 32 slots from the one last solved. */
typedef uint32_t windows __attribute__((vector_size(16)));

/* From the last slot back. Each new value enters at a window's lowest bit, so
 * after a block's first slot the windows are that block's words. An empty slot
 * gets zero: fingerprints are random, so that favours no key. */
ELH_INLINE void substitute(const elh_band_system *system, uint8_t *columns,
                           size_t vectors) {
  const elh_band *band = &system->band;
  windows window[ELH_BAND_MAX_WIDTH / 4] = {{0}};
  for (size_t block = band->blocks; block-- > 0;) {
    const uint64_t *slots = system->slots + block * ELH_BAND_ROW;
    for (size_t slot = ELH_BAND_ROW; slot-- > 0;) {
      windows row = (windows){0} + row_in(slots[slot]);
      windows fingerprint = (windows){0} + fingerprint_in(slots[slot]);
#pragma GCC unroll 6
      for (size_t v = 0; v < vectors; v++) {
        const windows column = (windows){1, 2, 4, 8} << 4 * v;
        window[v] += window[v];
        windows sum = (window[v] & row) ^ (fingerprint & column);
#pragma GCC unroll 5
        for (unsigned shift = 16; shift > 0; shift /= 2) sum ^= sum << shift;
        window[v] |= sum >> 31;
      }
    }
    windows words[ELH_BAND_MAX_WIDTH / 4];
    for (size_t v = 0; v < vectors; v++) words[v] = window[v];
    memcpy(columns + (elh_band_block(band, block) - band->columns), words,
           4 * elh_band_width(band, block));
  }
}

void elh_band_substitute(const elh_band_system *system, uint8_t *columns) {
  size_t width = elh_band_width(&system->band, system->band.blocks - 1);
  if (width <= 8) {
    substitute(system, columns, 2);
  } else if (width <= 12) {
    substitute(system, columns, 3);
  } else if (width <= 16) {
    substitute(system, columns, 4);
  } else {
    substitute(system, columns, 6);
  }
}
