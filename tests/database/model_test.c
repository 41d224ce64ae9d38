/* Seeded random operations against a model, with reopening, under each feature
 * that stock filters work with. Each runs with the default layout, and with one
 * of the others in turn. */
#include "tests/support/databases.h"

enum {
  KEYS = 16000,
  GROUP = 4,
  PREFIX = 24,
  STEPS = 9000,
  MAX_FAMILIES = 3,
  BATCH = 20
};
enum {
  PREFIXES = 1,
  REVERSED = 2,
  TIMESTAMPS = 4,
  FAMILIES = 8,
  INGESTS = 16,
  IN_PLACE = 32,
  NO_MANUAL_COMPACTION = 64
};

#define PARTITIONED                                                        \
  "partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_" \
  "size=2048"

static const struct {
  const char *table;
  const char *options;
  unsigned traits;
} CONFIGURATIONS[] = {
    {"", "", INGESTS},
    {PARTITIONED, "", INGESTS},
    {"", "prefix_extractor=fixed:24", PREFIXES},
    {"whole_key_filtering=false", "prefix_extractor=capped:24", PREFIXES},
    {PARTITIONED,
     "prefix_extractor=fixed:24;memtable_prefix_bloom_size_ratio=0.1",
     PREFIXES},
    {PARTITIONED ";whole_key_filtering=false",
     "prefix_extractor=fixed:24;memtable_insert_with_hint_prefix_extractor="
     "fixed:24;allow_concurrent_memtable_write=false",
     PREFIXES},
    {"", "", TIMESTAMPS},
    {PARTITIONED, "", TIMESTAMPS},
    {"", "comparator=rocksdb.ReverseBytewiseComparator", REVERSED | INGESTS},
    {"", "", FAMILIES},
    {"", "compaction_style=kCompactionStyleUniversal", 0},
    {"",
     "compaction_style=kCompactionStyleFIFO;compaction_options_fifo={allow_"
     "compaction=true}",
     NO_MANUAL_COMPACTION},
    {"", "max_subcompactions=3;target_file_size_base=150000", 0},
    {"", "compression=kSnappyCompression;compression_opts={parallel_threads=3}",
     0},
    {"", "allow_mmap_reads=true;compression=kNoCompression", 0},
    {"cache_index_and_filter_blocks=true;block_cache=16K", "", 0},
    {"cache_index_and_filter_blocks=true;block_cache=16K;" PARTITIONED, "", 0},
    {"detect_filter_construct_corruption=true;optimize_filters_for_memory=true",
     "paranoid_file_checks=true", 0},
    {"detect_filter_construct_corruption=true;" PARTITIONED,
     "experimental_mempurge_threshold=1", 0},
    {"", "inplace_update_support=true;allow_concurrent_memtable_write=false",
     IN_PLACE}};

static const char *const OTHER_LAYOUTS[] = {"line", "word", "xor"};
static const char *const FAMILY_NAMES[MAX_FAMILIES] = {"default", "second",
                                                       "third"};

typedef struct instance {
  rocksdb_t *db;
  rocksdb_column_family_handle_t *handles[MAX_FAMILIES];
} instance;

typedef struct world {
  unsigned traits;
  int families;
  rocksdb_options_t *options;
  rocksdb_comparator_t *comparator;
  rocksdb_writeoptions_t *write;
  rocksdb_readoptions_t *read;
  instance live;
  key_set keys; /* in the database's order; GROUP share a prefix */
  uint64_t model[MAX_FAMILIES][KEYS]; /* 0 is absent */
  uint64_t clock;
  uint64_t random;
} world;

static size_t pick(world *w, size_t range) {
  return elh_reduce(elh_random(&w->random), range);
}

/* A third of the groups are never written. */
static size_t pick_writable(world *w) {
  size_t k = pick(w, KEYS - GROUP);
  return k / GROUP % 3 == 0 ? k + GROUP : k;
}

static int by_time(void *state, const char *a, size_t a_size, const char *b,
                   size_t b_size) {
  (void)state, (void)a_size, (void)b_size;
  return (elh_load64(a) > elh_load64(b)) - (elh_load64(a) < elh_load64(b));
}

static int by_key(void *state, const char *a, size_t a_size,
                  unsigned char a_timed, const char *b, size_t b_size,
                  unsigned char b_timed) {
  (void)state;
  return elh_key_compare((elh_key){a, a_size - (a_timed ? 8 : 0)},
                         (elh_key){b, b_size - (b_timed ? 8 : 0)});
}

static int by_key_then_time(void *state, const char *a, size_t a_size,
                            const char *b, size_t b_size) {
  int order = by_key(state, a, a_size, 1, b, b_size, 1);
  return order ? order : -by_time(state, a + a_size - 8, 8, b + b_size - 8, 8);
}

static const char *timed_name(void *state) {
  return state ? "" : "leveldb.BytewiseComparator.u64ts";
}

static void make_keys(world *w) {
  uint64_t key[24] = {0};
  for (size_t k = 0; k < KEYS; k++) {
    if (k % GROUP == 0) key[1] = elh_random(&w->random);
    key[5] = elh_random(&w->random);
    key_set_add(&w->keys, key, 100 + pick(w, 90));
  }
  sort_keys(w->keys.keys, KEYS);
  for (size_t k = 0; w->traits & REVERSED && k < KEYS / 2; k++) {
    elh_key first = w->keys.keys[k];
    w->keys.keys[k] = w->keys.keys[KEYS - 1 - k];
    w->keys.keys[KEYS - 1 - k] = first;
  }
}

typedef enum mode { PRIMARY, READ_ONLY, SECONDARY } mode;

static instance open_instance(const world *w, mode how, const char *path) {
  const rocksdb_options_t *each[] = {w->options, w->options, w->options};
  instance i;
  ASSERT_DB(i.db = how == PRIMARY ? rocksdb_open_column_families(
                                        w->options, path, w->families,
                                        FAMILY_NAMES, each, i.handles, &error)
                   : how == READ_ONLY
                       ? rocksdb_open_for_read_only_column_families(
                             w->options, path, w->families, FAMILY_NAMES, each,
                             i.handles, 0, &error)
                       : rocksdb_open_as_secondary_column_families(
                             w->options, path, "secondary", w->families,
                             FAMILY_NAMES, each, i.handles, &error));
  return i;
}

static void close_instance(const world *w, instance i) {
  for (int f = 0; f < w->families; f++)
    rocksdb_column_family_handle_destroy(i.handles[f]);
  rocksdb_close(i.db);
}

static void change(world *w, size_t f, size_t k) {
  rocksdb_t *db = w->live.db;
  rocksdb_column_family_handle_t *family = w->live.handles[f];
  elh_key key = w->keys.keys[k];
  const char *now = (const char *)&w->clock;
  size_t kind = pick(w, w->traits & (TIMESTAMPS | IN_PLACE) ? 5 : 6);
  w->clock++;
  w->model[f][k] = kind == 0 ? 0 : w->clock + (kind == 5 ? w->model[f][k] : 0);
  if (w->traits & TIMESTAMPS) {
    ASSERT_DB(kind == 0
                  ? rocksdb_delete_cf_with_ts(db, w->write, family, key.data,
                                              key.size, now, 8, &error)
                  : rocksdb_put_cf_with_ts(db, w->write, family, key.data,
                                           key.size, now, 8, now, 8, &error));
  } else if (kind == 0) {
    ASSERT_DB(
        rocksdb_delete_cf(db, w->write, family, key.data, key.size, &error));
  } else {
    ASSERT_DB((kind == 5 ? rocksdb_merge_cf : rocksdb_put_cf)(
        db, w->write, family, key.data, key.size, now, 8, &error));
  }
}

static void check_get(const world *w, instance i, size_t f, size_t k) {
  size_t size = 0;
  char *value = NULL;
  ASSERT_DB(value = rocksdb_get_cf(i.db, w->read, i.handles[f],
                                   w->keys.keys[k].data, w->keys.keys[k].size,
                                   &size, &error));
  if ((value ? elh_load64(value) : 0) != w->model[f][k])
    ck_abort_msg("Get of key %zu is wrong", k);
  free(value);
}

static void check_multi_get(world *w, size_t f) {
  size_t picked[BATCH], sizes[BATCH];
  const char *keys[BATCH];
  rocksdb_pinnableslice_t *values[BATCH];
  char *errors[BATCH];
  for (size_t i = 0, first = pick(w, KEYS); i < BATCH; i++) {
    picked[i] = (first + 37 * i) % KEYS;
    keys[i] = w->keys.keys[picked[i]].data;
    sizes[i] = w->keys.keys[picked[i]].size;
  }
  rocksdb_batched_multi_get_cf(w->live.db, w->read, w->live.handles[f], BATCH,
                               keys, sizes, values, errors, false);
  for (size_t i = 0, size = 0; i < BATCH; i++) {
    if (errors[i] ||
        (values[i] ? elh_load64(rocksdb_pinnableslice_value(values[i], &size))
                   : 0) != w->model[f][picked[i]]) {
      ck_abort_msg("MultiGet of key %zu is wrong", picked[i]);
    }
    rocksdb_pinnableslice_destroy(values[i]);
  }
}

/* With prefixes, a seek stays within its group and consults the filters. */
static void check_seek(world *w, size_t f) {
  size_t k = pick(w, KEYS);
  bool forward = pick(w, 2) || w->traits & IN_PLACE;
  size_t low = w->traits & PREFIXES ? k / GROUP * GROUP : 0;
  size_t high = w->traits & PREFIXES ? low + GROUP : KEYS;
  rocksdb_iterator_t *iterator =
      rocksdb_create_iterator_cf(w->live.db, w->read, w->live.handles[f]);
  (forward ? rocksdb_iter_seek : rocksdb_iter_seek_for_prev)(
      iterator, w->keys.keys[k].data, w->keys.keys[k].size);
  for (size_t seen = 0; seen < 5; seen++, k += forward ? 1 : SIZE_MAX) {
    while (k >= low && k < high && w->model[f][k] == 0)
      k += forward ? 1 : SIZE_MAX;
    bool expected = k >= low && k < high;
    if (rocksdb_iter_valid(iterator) != expected)
      ck_abort_msg("a seek near key %zu ends in the wrong place", k);
    if (!expected) break;
    size_t size = 0;
    if (elh_load64(rocksdb_iter_value(iterator, &size)) != w->model[f][k])
      ck_abort_msg("a seek misses key %zu", k);
    (forward ? rocksdb_iter_next : rocksdb_iter_prev)(iterator);
  }
  ASSERT_DB(rocksdb_iter_get_error(iterator, &error));
  rocksdb_iter_destroy(iterator);
}

static void ingest(world *w) {
  rocksdb_envoptions_t *env = rocksdb_envoptions_create();
  rocksdb_sstfilewriter_t *writer =
      rocksdb_sstfilewriter_create(env, w->options);
  const char *path = "external.sst";
  ASSERT_DB(rocksdb_sstfilewriter_open(writer, path, &error));
  for (size_t k = pick(w, GROUP); k < KEYS; k += 7) {
    w->model[0][k] = ++w->clock;
    ASSERT_DB(rocksdb_sstfilewriter_put(writer, w->keys.keys[k].data,
                                        w->keys.keys[k].size,
                                        (const char *)&w->clock, 8, &error));
  }
  ASSERT_DB(rocksdb_sstfilewriter_finish(writer, &error));
  assert_prints(ELH " inspect external.sst", 0,
                "1 of 1 file has an elh filter");
  rocksdb_ingestexternalfileoptions_t *options =
      rocksdb_ingestexternalfileoptions_create();
  ASSERT_DB(
      rocksdb_ingest_external_file(w->live.db, &path, 1, options, &error));
  rocksdb_ingestexternalfileoptions_destroy(options);
  rocksdb_sstfilewriter_destroy(writer);
  rocksdb_envoptions_destroy(env);
}

static void check_and_close(const world *w, instance i, size_t step) {
  for (size_t f = 0; f < (size_t)w->families; f++) {
    for (size_t k = 0; k < KEYS; k += step) check_get(w, i, f, k);
  }
  close_instance(w, i);
}

static void take_step(world *w, size_t step) {
  size_t f = pick(w, (size_t)w->families);
  for (int i = 0; i < 4 * w->families; i++) change(w, f, pick_writable(w));
  check_get(w, w->live, f, pick(w, KEYS));
  if (step % 16 == 0) check_multi_get(w, f);
  if (step % 8 == 0) check_seek(w, f);
  if (step % 2900 == 1000 && w->traits & INGESTS) ingest(w);
  if (step % 4000 == 3500 && !(w->traits & NO_MANUAL_COMPACTION))
    rocksdb_compact_range_cf(w->live.db, w->live.handles[f], NULL, 0, NULL, 0);
  if (step % 2500 == 2499) {
    close_instance(w, w->live);
    w->live = open_instance(w, PRIMARY, "db");
  }
}

START_TEST(database_follows_a_model) {
  size_t c = (size_t)_i / 2;
  const char *layout =
      _i % 2 ? OTHER_LAYOUTS[c % ELH_COUNT(OTHER_LAYOUTS)] : "band";
  world *w = allocate(1, sizeof *w);
  w->traits = CONFIGURATIONS[c].traits;
  w->families = w->traits & FAMILIES ? MAX_FAMILIES : 1;
  w->random = (uint64_t)_i;
  make_keys(w);
  char *text = format_text(
      "block_based_table_factory={filter_policy={id=elh;layout=%s;hashing="
      "learned;added_fpr=0.002};%s};memtable_factory=%s;"
      "merge_operator=UInt64AddOperator;write_buffer_size=700000;create_"
      "missing_column_families=true;max_open_files=-1;%s",
      layout, CONFIGURATIONS[c].table,
      strcmp(layout, "word") == 0 ? "skip_list" : "elh",
      CONFIGURATIONS[c].options);
  w->options = options_from(text);
  w->write = rocksdb_writeoptions_create();
  w->read = rocksdb_readoptions_create();
  rocksdb_readoptions_set_prefix_same_as_start(w->read,
                                               (w->traits & PREFIXES) != 0);
  if (w->traits & TIMESTAMPS) {
    w->comparator = rocksdb_comparator_with_ts_create(
        NULL, free, by_key_then_time, by_time, by_key, timed_name, 8);
    rocksdb_options_set_comparator(w->options, w->comparator);
    rocksdb_readoptions_set_timestamp(w->read, (const char *)&w->clock, 8);
  }
  w->live = open_instance(w, PRIMARY, "db");
  for (size_t step = 0; step < STEPS; step++) take_step(w, step);

  rocksdb_checkpoint_t *checkpoint = NULL;
  ASSERT_DB(checkpoint = rocksdb_checkpoint_object_create(w->live.db, &error));
  ASSERT_DB(rocksdb_checkpoint_create(checkpoint, "checkpoint", 0, &error));
  rocksdb_checkpoint_object_destroy(checkpoint);
  check_and_close(w, w->live, 1);
  check_and_close(w, open_instance(w, PRIMARY, "checkpoint"), 5);
  check_and_close(w, open_instance(w, READ_ONLY, "db"), 5);
  check_and_close(w, open_instance(w, SECONDARY, "db"), 5);

  elh_filter_counters counters = elh_rocksdb_get_counters();
  ck_assert(counters.learned_blocks > 0 && counters.probes > KEYS / 2 &&
            counters.guard_rejections > 0);
  ck_assert_uint_eq(counters.unreadable_blocks, 0);
  rocksdb_readoptions_destroy(w->read);
  rocksdb_writeoptions_destroy(w->write);
  rocksdb_options_destroy(w->options);
  if (w->comparator) rocksdb_comparator_destroy(w->comparator);
  key_set_free(&w->keys);
  free(text);
  free(w);
}

TESTS() {
  TEST_SWEEP(database_follows_a_model, 2 * ELH_COUNT(CONFIGURATIONS), 7);
}
