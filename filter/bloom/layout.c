#include "filter/bloom/bits.h"

#include <math.h>

#include "filter/layout.h"

enum {
  /* With four learned probes about 1 miss in 15 reaches the guard. The guard
   * gets all further probes, so that a collision costs less as the filter's
   * own rate falls, and learning puts no floor under that rate. */
  LEARNED_PROBES = 4,
  MOST_PROBES = 24,
  /* From here the header is padded, to keep lines on the block's alignment. */
  PADDED_FROM = 16384,
  FRAME_BYTES = ELH_HEADER_BYTES + ELH_TRAILER_BYTES,
  LOOK_AHEAD = 8
};

static const double MAX_GUARD_PASS = 0.17;
/* Beyond this, collisions are too many to count, and crowd their units. */
static const double CROWDING = 1.0 / 32;

static double power(double base, unsigned exponent) {
  double result = 1;
  for (; exponent > 0; exponent >>= 1, base *= base) {
    if (exponent & 1) result *= base;
  }
  return result;
}

/* The chance that `tested` probes all hit, in a unit that holds a Poisson
 * number of keys, and `extra` more, of `probes` bits each. */
static double pass_rate(elh_layout layout, double bits_per_key, unsigned probes,
                        unsigned tested, unsigned extra) {
  double unit_bits = 8 * (double)elh_bloom_unit_bytes(layout);
  double mean = unit_bits / bits_per_key;
  double spared = power(1 - 1 / unit_bits, probes);
  double chance = exp(-mean);
  double zeros = power(spared, extra);
  double rate = 0;
  for (unsigned keys = 1; keys < 2 * mean + 24; keys++) {
    rate += chance * power(1 - zeros, tested);
    chance *= mean / keys;
    zeros *= spared;
  }
  return rate;
}

/* The probes follow the setting, and not the block's rounded size. */
static elh_shape shape_for(elh_layout layout, const elh_budget *budget) {
  double bits_per_key = fmax(budget->bits_per_key, 1);
  bool guard = budget->guard;
  elh_shape shape = {.layout = layout, .fpr = 1, .crowding = CROWDING};
  /* A near tie goes to more probes, which leaves more for the guard. */
  while (shape.bits < MOST_PROBES) {
    double fpr =
        pass_rate(layout, bits_per_key, shape.bits + 1, shape.bits + 1, 0);
    if (fpr > shape.fpr * 1.015) break;
    shape.bits++;
    shape.fpr = fpr;
  }
  if (guard)
    shape.guard = shape.bits - (unsigned)elh_min(shape.bits, LEARNED_PROBES);
  for (;; shape.guard++) {
    shape.guard_pass =
        pass_rate(layout, bits_per_key, shape.bits, shape.guard, 1);
    if (!guard || shape.guard_pass <= MAX_GUARD_PASS ||
        shape.guard + 1 == shape.bits)
      break;
  }
  shape.first_pass =
      pass_rate(layout, bits_per_key, shape.bits, shape.bits - shape.guard, 0);
  if (budget->keys > 0) {
    size_t unit = elh_bloom_unit_bytes(layout);
    size_t units = (budget->size - elh_min(budget->size, FRAME_BYTES)) / unit;
    double bits = 8 * (double)(units * unit) / (double)budget->keys;
    shape.fpr =
        bits < 1 ? 1 : pass_rate(layout, bits, shape.bits, shape.bits, 0);
  }
  return shape;
}

static size_t header_bytes(size_t size) {
  return size >= PADDED_FROM ? ELH_PADDED_HEADER_BYTES : ELH_HEADER_BYTES;
}

static size_t size_for(elh_layout layout, size_t keys, double bits_per_key) {
  size_t unit = elh_bloom_unit_bytes(layout);
  double units = ceil((double)keys * bits_per_key / 8 / (double)unit);
  /* One more line in a hundred cuts false positives by 4%, which pays for the
   * 3% that learning may add. */
  if (layout == ELH_LAYOUT_LINE) units += floor(units / 100);
  size_t body = (size_t)fmin(units * (double)unit, (double)ELH_MAX_BODY_BYTES);
  size_t size = body + ELH_TRAILER_BYTES;
  return size + header_bytes(size + ELH_HEADER_BYTES);
}

ELH_INLINE void set_probes(elh_layout layout, uint8_t *unit, uint64_t hash,
                           unsigned from, unsigned to) {
  for (unsigned probe = from; probe < to; probe++) {
    unsigned bit = elh_bloom_bit(layout, hash, probe);
    unit[bit / 8] |= (uint8_t)(1U << (bit % 8));
  }
}

ELH_INLINE void set_all(elh_layout layout, elh_hashes list, unsigned probes,
                        unsigned guard, uint8_t *body, size_t units) {
  for (size_t i = 0; i < list.count; i++) {
    if (i + LOOK_AHEAD < list.count) {
      uint64_t next = elh_hashes_primary(&list, i + LOOK_AHEAD);
      __builtin_prefetch(body + elh_bloom_unit(layout, next, units), 1);
    }
    const uint64_t *entry = elh_hashes_at(&list, i);
    uint64_t whole = entry[0];
    uint64_t primary = entry[list.primary];
    uint8_t *unit = body + elh_bloom_unit(layout, primary, units);
    set_probes(layout, unit, primary, 0, probes);
    set_probes(layout, unit, whole, probes, probes + guard);
  }
}

/* Sets the rates from the bits that each unit really has. */
static void measure(const uint8_t *body, elh_header *header) {
  size_t unit = elh_bloom_unit_bytes(header->info.layout);
  uint32_t units_with[512 + 1] = {0};
  for (size_t at = 0; at < header->body_size; at += unit) {
    int ones = 0;
    for (size_t i = 0; i < unit; i += 8)
      ones += __builtin_popcountll(elh_load64(body + at + i));
    units_with[ones]++;
  }
  header->first_pass = header->info.fpr = 0;
  for (unsigned ones = 1; ones <= 8 * unit; ones++) {
    if (units_with[ones] == 0) continue;
    double share =
        (double)units_with[ones] * (double)unit / (double)header->body_size;
    double fill = ones / (8 * (double)unit);
    header->first_pass += share * power(fill, header->probes);
    header->info.fpr +=
        share * power(fill, header->probes + header->info.guard_bits);
  }
}

static elh_status build(const elh_hashes *hashes, uint64_t collisions,
                        size_t size, elh_header *header, uint8_t *block) {
  (void)collisions;
  size_t unit = elh_bloom_unit_bytes(header->info.layout);
  header->body_offset = header_bytes(size);
  header->body_size = elh_min(size - header->body_offset - ELH_TRAILER_BYTES,
                              ELH_MAX_BODY_BYTES) /
                      unit * unit;
  uint8_t *body = block + header->body_offset;
  memset(body, 0, header->body_size);
  size_t units = header->body_size / unit;
  unsigned guard = header->info.guard_bits;
  if (header->info.layout == ELH_LAYOUT_WORD) {
    set_all(ELH_LAYOUT_WORD, *hashes, header->probes, guard, body, units);
  } else {
    set_all(ELH_LAYOUT_LINE, *hashes, header->probes, guard, body, units);
  }
  measure(body, header);
  return ELH_OK;
}

static bool open_body(const elh_header *header, const uint8_t *body,
                      elh_filter *filter) {
  (void)body;
  size_t unit = elh_bloom_unit_bytes(header->info.layout);
  filter->units = (uint32_t)(header->body_size / unit);
  filter->irregular = header->probes > ELH_VECTOR_PROBES;
  return header->body_size % unit == 0 &&
         (filter->units > 0) == (header->info.keys > 0);
}

static size_t line_size(size_t keys, double bits_per_key) {
  return size_for(ELH_LAYOUT_LINE, keys, bits_per_key);
}

static size_t word_size(size_t keys, double bits_per_key) {
  return size_for(ELH_LAYOUT_WORD, keys, bits_per_key);
}

static elh_shape line_shape(const elh_budget *budget) {
  return shape_for(ELH_LAYOUT_LINE, budget);
}

static elh_shape word_shape(const elh_budget *budget) {
  return shape_for(ELH_LAYOUT_WORD, budget);
}

const elh_layout_ops elh_line_ops = {
    .size = line_size, .shape = line_shape, .build = build, .open = open_body};
const elh_layout_ops elh_word_ops = {
    .size = word_size, .shape = word_shape, .build = build, .open = open_body};
