/* A builder copies a block's first keys, to choose a plan from. After that it
 * keeps only each key's two hashes, whole and learned, so that the plan can
 * still be dropped at the end. */
#include <math.h>
#include <stdlib.h>

#include "filter/counters.h"
#include "filter/layout/bloom.h"
#include "filter/layout/xor.h"
#include "filter/learner.h"
#include "filter/options.h"
#include "filter/probe/probe.h"
#include "hash/xxh3.h"
#include "util/error.h"

/* After this many keys it is plain whether they are long enough to learn. */
enum { GLANCE = 256 };

typedef enum phase { IDLE, SAMPLING, HASHING, FAILED } phase;

typedef struct hash_pair {
  uint64_t whole;
  uint64_t learned;
} hash_pair;

struct elh_filter_builder {
  phase phase;
  elh_picker picker;
  elh_hash_fn *hash_whole;
  elh_hashes hashes;
  /* The last two distinct keys, newest first: RocksDB alternates keys with
   * their prefix. */
  hash_pair recent[2];
  size_t recent_in_sample[2];
  uint64_t
      sample_below; /* while hashing: the learned hashes that are sampled */
  elh_sample *sample;
  elh_learner learner;
  elh_shape bloom;
  bool prefers_xor;
  bool direct;
  uint32_t family;
};

static void choose_hash(elh_filter_builder *b, bool costly_keys) {
  const elh_kernels *kernels = elh_current_kernels();
  b->hash_whole = costly_keys ? kernels->hash_costly : kernels->hash_whole;
}

elh_status elh_filter_builder_create(const elh_filter_options *options,
                                     const elh_filter_context *context,
                                     elh_filter_builder **builder,
                                     elh_error *error) {
  *builder = NULL;
  elh_filter_options checked = *options;
  elh_status status = elh_filter_options_check(&checked, error);
  if (status != ELH_OK) return status;
  elh_filter_builder *b = calloc(1, sizeof *b);
  if (!b) return elh_out_of_memory(error);
  elh_filter_context given = context ? *context : (elh_filter_context){0};
  const char *family = given.family ? given.family : "";
  choose_hash(b, false);
  b->family = (uint32_t)b->hash_whole(family, strlen(family));
  b->learner.options = checked;
  b->learner.family = elh_history_family(given.history, b->family);
  b->prefers_xor = checked.layout == ELH_LAYOUT_XOR ||
                   (checked.layout == ELH_LAYOUT_AUTO && !given.short_lived);
  b->bloom = elh_bloom_shape(
      checked.layout == ELH_LAYOUT_WORD ? ELH_LAYOUT_WORD : ELH_LAYOUT_LINE,
      fmax(checked.bits_per_key, 1), checked.guard);
  *builder = b;
  return ELH_OK;
}

void elh_filter_builder_destroy(elh_filter_builder *builder) {
  if (!builder) return;
  elh_hashes_free(&builder->hashes);
  free(builder->sample);
  free(builder);
}

static double bits_per_key(const elh_filter_builder *b) {
  return b->learner.options.bits_per_key;
}

static size_t xor_space(const elh_filter_builder *b, size_t keys) {
  return (size_t)fmin((double)keys * bits_per_key(b) / 8,
                      (double)ELH_MAX_BODY_BYTES);
}

/* In a small block, xor's fixed costs can make Bloom the more accurate. */
static elh_shape shape_for(const elh_filter_builder *b, size_t keys) {
  if (!b->prefers_xor) return b->bloom;
  elh_shape shape =
      elh_xor_shape(keys, xor_space(b, keys), b->learner.options.guard);
  return shape.fpr < b->bloom.fpr ? shape : b->bloom;
}

size_t elh_filter_builder_space(const elh_filter_builder *builder,
                                size_t keys) {
  if (bits_per_key(builder) == 0) return 0;
  return elh_bloom_space(builder->bloom.layout, keys, bits_per_key(builder));
}

size_t elh_filter_builder_capacity(const elh_filter_builder *builder,
                                   size_t bytes) {
  size_t low = 0;
  size_t high = 8 * elh_min(bytes, ELH_MAX_BODY_BYTES);
  while (low < high) {
    size_t middle = high - (high - low) / 2;
    if (elh_filter_builder_space(builder, middle) <= bytes) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

double elh_filter_builder_fpr(const elh_filter_builder *builder, size_t keys,
                              size_t bytes) {
  if (keys == 0) return 0;
  double bits = 8 * (double)bytes / (double)keys;
  if (bits < 1) return 1;
  double fpr =
      elh_bloom_shape(builder->bloom.layout, fmin(bits, 100), false).fpr;
  return builder->prefers_xor ? fmin(fpr, elh_xor_shape(keys, bytes, false).fpr)
                              : fpr;
}

size_t elh_filter_builder_count(const elh_filter_builder *builder) {
  switch (builder->phase) {
    case IDLE:
      return 0;
    case SAMPLING:
      return builder->sample->count;
    case HASHING:
      return builder->hashes.count;
    default:
      return builder->hashes.count + 1;
  }
}

void elh_filter_builder_reset(elh_filter_builder *builder) {
  builder->phase = IDLE;
}

/* Both hashes must match: two keys can be crafted to share just one. */
ELH_INLINE bool same(hash_pair a, hash_pair b) {
  return a.whole == b.whole && a.learned == b.learned;
}

/* False if the key was a repeat, or memory ran out. */
ELH_INLINE bool record(elh_filter_builder *b, hash_pair pair) {
  if (ELH_UNLIKELY(same(pair, b->recent[0])) && b->hashes.count > 0)
    return false;
  bool repeat = ELH_UNLIKELY(same(pair, b->recent[1])) && b->hashes.count > 1;
  b->recent[1] = b->recent[0];
  b->recent[0] = pair;
  if (repeat) return false;
  if (ELH_LIKELY(elh_hashes_push(&b->hashes, pair.whole, pair.learned)))
    return true;
  b->phase = FAILED;
  return false;
}

static void start_hashing(elh_filter_builder *b) {
  b->phase = HASHING;
  b->picker = elh_picker_of(&b->learner.plan);
  b->sample_below = b->picker.count > 0 ? UINT64_MAX / 8 : 0;
  elh_hashes_clear(&b->hashes, b->picker.count > 0);
}

static void end_sampling(elh_filter_builder *b, bool all) {
  elh_sample *sample = b->sample;
  elh_shape shape = shape_for(b, all ? sample->count : ELH_SAMPLE_KEYS);
  elh_learner_choose(&b->learner, &shape, sample, all);
  choose_hash(b, b->learner.max_words > 0);
  start_hashing(b);
  b->direct = elh_suits_direct(&b->picker, sample->keys,
                               elh_min(sample->count, GLANCE));
  hash_pair recent[2] = {{0}};
  for (size_t i = 0; i < sample->count && b->phase == HASHING; i++) {
    elh_key key = sample->keys[i];
    hash_pair pair = {sample->hashes[i], 0};
    pair.learned = sample->hashes[i] =
        elh_xxh3_given_whole(&b->picker, key.data, key.size, pair.whole);
    record(b, pair);
    if (i == b->recent_in_sample[0]) recent[0] = pair;
    if (i == b->recent_in_sample[1]) recent[1] = pair;
  }
  memcpy(b->recent, recent, sizeof recent);
  if (!all) elh_sample_thin(sample, b->sample_below);
}

static void begin_block(elh_filter_builder *b) {
  if (elh_learner_begin(&b->learner)) {
    if (!b->sample) b->sample = malloc(sizeof *b->sample);
    if (b->sample) {
      elh_sample_clear(b->sample);
      b->phase = SAMPLING;
      return;
    }
    b->learner.reason = ELH_REASON_NO_MEMORY;
  }
  start_hashing(b);
}

/* Returns false if the sample has no room for the key. */
static bool add_to_sample(elh_filter_builder *b, elh_key key, uint64_t whole) {
  elh_sample *sample = b->sample;
  size_t *recent = b->recent_in_sample;
  for (size_t age = 0; age < elh_min(sample->count, 2); age++) {
    size_t at = recent[age];
    if (ELH_LIKELY(sample->hashes[at] != whole) ||
        !elh_key_equal(sample->keys[at], key))
      continue;
    recent[age] = recent[0];
    recent[0] = at;
    return true;
  }
  if (!elh_sample_add(sample, key, whole)) return false;
  recent[1] = recent[0];
  recent[0] = sample->count - 1;
  if (sample->count == GLANCE) {
    elh_shape shape = shape_for(b, ELH_SAMPLE_KEYS);
    bool costly = elh_learner_useful_words(&b->learner, &shape, sample) > 0;
    choose_hash(b, costly);
    if (!costly) end_sampling(b, false);
  }
  return true;
}

static ELH_NOINLINE void add_suspect(elh_filter_builder *b, elh_key key,
                                     uint64_t learned) {
  if (key.size > ELH_SAMPLE_BYTES / 2 ||
      elh_sample_add(b->sample, key, learned))
    return;
  b->sample_below /= 2;
  elh_sample_thin(b->sample, b->sample_below);
}

void elh_filter_builder_add(elh_filter_builder *builder, const void *key,
                            size_t size) {
  uint64_t whole = builder->hash_whole(key, size);
  if (builder->phase != HASHING) {
    if (builder->phase == IDLE) begin_block(builder);
    if (builder->phase == SAMPLING) {
      if (add_to_sample(builder, (elh_key){key, size}, whole)) return;
      end_sampling(builder, false);
    }
    if (builder->phase == FAILED) return;
  }
  uint64_t learned = elh_xxh3_given_whole(&builder->picker, key, size, whole);
  if (record(builder, (hash_pair){whole, learned}) &&
      learned < builder->sample_below) {
    add_suspect(builder, (elh_key){key, size}, learned);
  }
}

static elh_header header_for(const elh_filter_builder *b,
                             const elh_shape *shape) {
  unsigned guard = b->learner.plan.count > 0 ? shape->guard : 0;
  return (elh_header){.info = {.layout = shape->layout,
                               .plan = b->learner.plan,
                               .reason = b->learner.reason,
                               .keys = b->hashes.count,
                               .guard_bits = guard},
                      .probes = shape->bits - guard,
                      .direct = b->direct && b->learner.plan.count > 0,
                      .family = b->family};
}

/* Adds what colliding keys contribute to the block's own rates. */
static void account_for_plan(uint64_t collisions, double guard_pass,
                             elh_header *header) {
  double keys = (double)header->info.keys;
  double collide = fmin(2 * (double)collisions / keys, 1);
  header->info.entropy =
      fmax(log2(keys * (keys - 1) / 2 / ((double)collisions + 1)), 0);
  header->first_pass += collide * (1 - header->first_pass);
  header->info.fpr += collide * guard_pass * (1 - header->info.fpr);
}

static size_t write_block(elh_filter_builder *b, uint8_t *block) {
  size_t keys = b->hashes.count;
  elh_shape shape = shape_for(b, keys);
  elh_learner_check(&b->learner, &shape, &b->hashes, b->sample);
  bool learned = b->learner.plan.count > 0;
  b->hashes.primary = learned;
  elh_header header = header_for(b, &shape);
  if (shape.layout != ELH_LAYOUT_XOR ||
      elh_xor_build(&b->hashes, b->learner.collisions, xor_space(b, keys),
                    &header, block) != ELH_OK) {
    shape = b->bloom;
    header = header_for(b, &shape);
    elh_bloom_build(&b->hashes, elh_filter_builder_space(b, keys), &header,
                    block);
  }
  if (learned)
    account_for_plan(b->learner.collisions, shape.guard_pass, &header);
  elh_count(ELH_COUNTER_LEARNED, learned);
  elh_count(ELH_COUNTER_FALLBACKS,
            !learned && b->learner.reason != ELH_REASON_REQUESTED);
  return elh_block_seal(&header, block);
}

elh_status elh_filter_builder_finish(elh_filter_builder *builder, void *block,
                                     size_t *size, elh_error *error) {
  size_t needed =
      elh_filter_builder_space(builder, elh_filter_builder_count(builder));
  if (*size < needed) {
    return ELH_FAIL(error, ELH_INVALID,
                    "the filter needs %zu bytes, but has %zu", needed, *size);
  }
  if (builder->phase == IDLE) begin_block(builder);
  if (builder->phase == SAMPLING) end_sampling(builder, true);
  bool failed = builder->phase == FAILED;
  builder->phase = IDLE;
  *size = failed || needed == 0 ? 0 : write_block(builder, block);
  return failed ? elh_out_of_memory(error) : ELH_OK;
}

elh_status elh_filter_builder_verify(const elh_filter_builder *builder,
                                     const void *block, size_t size,
                                     elh_error *error) {
  const elh_hashes *hashes = &builder->hashes;
  if (builder->phase != IDLE) {
    return ELH_FAIL(error, ELH_INVALID,
                    "keys were added since the block was finished");
  }
  if (bits_per_key(builder) == 0) return ELH_OK;
  elh_filter filter;
  elh_status status = elh_filter_init(&filter, block, size, NULL, error);
  if (status != ELH_OK) return status;
  if (!elh_hashes_intact(hashes)) {
    return ELH_FAIL(error, ELH_CORRUPT, "the keys' hashes changed in memory");
  }
  const elh_kernels *kernels = elh_current_kernels();
  for (size_t i = 0; i < hashes->count; i++) {
    const uint64_t *entry = elh_hashes_at(hashes, i);
    if (filter.blocks == 0 || kernels->judge(&filter, entry[hashes->primary],
                                             entry[0]) != ELH_PASSED) {
      return ELH_FAIL(error, ELH_CORRUPT,
                      "the filter block denies one of its keys");
    }
  }
  return ELH_OK;
}
