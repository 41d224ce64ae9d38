#include "bench/engine/grown.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tools/measure/timing.h"
#include "tools/program/fatal.h"
#include "tools/program/scratch.h"
#include "util/bytes.h"

/* Three more than a multiple of four, so that level 0 ends with files in it. */
enum { FLUSHES = 203, VALUE_BYTES = 60, LEVELS = 7 };

static const char VALUE[VALUE_BYTES] = "value";

#define CACHED "cache_index_and_filter_blocks=true"

const growth growths[] = {
    {"leveled", "", "", GROW_RANDOM, 0},
    {"cached", "", CACHED, GROW_RANDOM, 0},
    {"fixed-levels", "level_compaction_dynamic_level_bytes=false", "",
     GROW_RANDOM, 0},
    {"partitioned", "",
     "partition_filters=true;index_type=kTwoLevelIndexSearch", GROW_RANDOM, 0},
    {"reopened", "", "", GROW_RANDOM, 3},
    {"cached-reopened", "", CACHED, GROW_RANDOM, 17},
    {"universal", "compaction_style=kCompactionStyleUniversal", "", GROW_RANDOM,
     0},
    {"fifo",
     "compaction_style=kCompactionStyleFIFO;compaction_options_fifo={"
     "max_table_files_size=1000000000000}",
     "", GROW_RANDOM, 0},
    {"sequential", "", "", GROW_SEQUENTIAL, 0},
    {"then-sequential", "", "", GROW_RANDOM_THEN_SEQUENTIAL, 0},
    {"cached-then-sequential", "", CACHED, GROW_RANDOM_THEN_SEQUENTIAL, 0},
    {"no-compaction", "disable_auto_compactions=true", "", GROW_RANDOM, 0},
    {"come-and-go", "", "", GROW_COME_AND_GO, 0},
    {"cached-come-and-go", "", CACHED, GROW_COME_AND_GO, 0},
    {"shrinking", "", "", GROW_THEN_SHRINK, 0},
    {"cached-shrinking", "", CACHED, GROW_THEN_SHRINK, 0},
    {"overwritten", "", "", GROW_OVERWRITING, 0},
    {"cached-overwritten", "", CACHED, GROW_OVERWRITING, 0},
    {0}};

const growth *growth_named(const char *name) {
  const growth *how = growths;
  while (how->name && strcmp(how->name, name) != 0) how++;
  return how->name ? how : NULL;
}

/* An option string may name each option once, so these are applied in turn. */
static void apply(rocksdb_options_t *options, const char *text) {
  char *error = NULL;
  if (*text) rocksdb_get_options_from_string(options, text, options, &error);
  require_rocksdb(error);
}

/* Files aren't cut early at the boundaries of the level below. That turns on
 * the last few bytes of their sizes, and would give each filter another shape.
 */
rocksdb_options_t *grown_options(const growth *how, const char *policy,
                                 const char *more) {
  int filter_length = (int)strcspn(policy, " ");
  char *text = format_text(
      "compression=kNoCompression;level_compaction_dynamic_level_bytes=true;"
      "level_compaction_dynamic_file_size=false;write_buffer_size=1073741824;"
      "stats_dump_period_sec=0;block_based_table_factory={filter_policy=%.*s;%"
      "s}",
      filter_length, policy, how->table_options);
  rocksdb_options_t *options = options_from(text);
  free(text);
  apply(options, how->options);
  apply(options, policy + filter_length + (policy[filter_length] == ' '));
  apply(options, more);
  return options;
}

static uint64_t property(const database *d, const char *name) {
  char *text = rocksdb_property_value(d->db, name);
  if (!text) fatal("RocksDB doesn't report %s", name);
  uint64_t value = strtoull(text, NULL, 10);
  free(text);
  return value;
}

static void settle(const database *d) {
  if (rocksdb_options_get_disable_auto_compactions(d->options)) return;
  /* Universal and FIFO can call a compaction pending that they never pick. */
  bool trusts_pending = rocksdb_options_get_compaction_style(d->options) ==
                        rocksdb_level_compaction;
  for (unsigned quiet = 0; quiet < (trusts_pending ? 2 : 20);) {
    bool pending = property(d, "rocksdb.compaction-pending") > 0;
    bool busy = property(d, "rocksdb.num-running-compactions") > 0 ||
                (pending && trusts_pending);
    quiet = busy ? 0 : quiet + (pending ? 1 : 10);
    if (busy || pending) nanosleep(&(struct timespec){0, 500000}, NULL);
  }
}

/* A step writes one key, deletes one, or both. */
typedef struct step {
  size_t written;
  size_t deleted;
} step;

static step step_at(growth_order order, size_t index, size_t count) {
  const size_t none = SIZE_MAX;
  uint64_t random = index;
  switch (order) {
    case GROW_COME_AND_GO:
      return (step){index, index >= count / 3 ? index - count / 3 : none};
    case GROW_THEN_SHRINK:
      return index < count * 4 / 7 ? (step){index, none}
                                   : (step){none, index - count * 4 / 7};
    case GROW_OVERWRITING:
      if (index < count / 3) return (step){index, none};
      return (step){elh_random(&random) % elh_max(count / 3, 1), none};
    default:
      return (step){index, none};
  }
}

static void take_step(const database *d, const elh_key *keys, step s,
                      bool *live) {
  if (s.written != SIZE_MAX) {
    database_put(d, keys[s.written], (elh_key){VALUE, sizeof VALUE});
    live[s.written] = true;
  }
  if (s.deleted != SIZE_MAX) {
    char *error = NULL;
    rocksdb_delete(d->db, d->write, keys[s.deleted].data, keys[s.deleted].size,
                   &error);
    require_rocksdb(error);
    live[s.deleted] = false;
  }
}

static void describe_levels(const database *d, grown *result) {
  size_t used = 0;
  bool fifo = rocksdb_options_get_compaction_style(d->options) ==
              rocksdb_fifo_compaction;
  for (int level = 0; level < (fifo ? 1 : LEVELS); level++) {
    char *name = format_text("rocksdb.num-files-at-level%d", level);
    uint64_t files = property(d, name);
    free(name);
    if (files == 0) continue;
    result->runs += level == 0 ? files : 1;
    used +=
        (size_t)snprintf(result->levels + used, sizeof result->levels - used,
                         "%sL%d:%u", used ? " " : "", level, (unsigned)files);
  }
}

/* The sizes of levels and files, from what a flush's data blocks take. */
static char *measure_sizes(const growth *how, const key_set *keys) {
  char *path = scratch_create();
  database d = database_open(grown_options(how, "nullptr", ""), path);
  for (size_t i = 0; i < keys->count / FLUSHES; i++)
    database_put(&d, keys->keys[i], (elh_key){VALUE, sizeof VALUE});
  database_flush(&d);
  uint64_t data = FLUSHES * database_table_total(&d, "data block size");
  database_close(&d);
  scratch_remove(path);
  return format_text("max_bytes_for_level_base=%" PRIu64
                     ";target_file_size_base=%" PRIu64,
                     data / 60, data / 50);
}

grown grow(const growth *how, const key_set *keys, const char *policy,
           const char *path) {
  size_t count = keys->count;
  if (count < FLUSHES)
    fatal("a grown database needs at least %d keys", FLUSHES);
  elh_key *order = allocate(count, sizeof *order);
  bool *live = allocate(count, sizeof *live);
  memcpy(order, keys->keys, count * sizeof *order);
  if (how->order == GROW_SEQUENTIAL ||
      how->order == GROW_RANDOM_THEN_SEQUENTIAL)
    sort_keys(order, count);
  if (how->order == GROW_RANDOM_THEN_SEQUENTIAL)
    shuffle_keys(order, count / 2, 1);

  char *sizes = measure_sizes(how, keys);
  grown result = {0};
  database d = database_open(grown_options(how, policy, sizes), path);
  for (size_t flush = 1, done = 0; flush <= FLUSHES; flush++) {
    double start = cpu_ns();
    for (; done < count * flush / FLUSHES; done++)
      take_step(&d, order, step_at(how->order, done, count), live);
    database_flush(&d);
    settle(&d);
    result.cpu_ns += (cpu_ns() - start) / (double)count;
    if (2 * flush > FLUSHES) {
      result.filter_bytes = database_filter_bytes(&d);
      result.bits = 8 * (double)result.filter_bytes /
                    (double)database_table_total(&d, "# entries");
      result.peak_bits = fmax(result.peak_bits, result.bits);
    }
    if (how->reopen_every > 0 && flush % how->reopen_every == 0) {
      database_close(&d);
      d = database_open(grown_options(how, policy, sizes), path);
    }
  }
  describe_levels(&d, &result);
  database_close(&d);
  result.live.keys = order;
  for (size_t i = 0; i < count; i++) {
    if (live[i]) order[result.live.count++] = order[i];
  }
  shuffle_keys(order, result.live.count, 2);
  free(live);
  free(sizes);
  return result;
}

void grown_free(grown *result) { free(result->live.keys); }

double wasted_reads(const database *d, const key_set *asked, bool stored) {
  filter_tally tally = database_tally(d, asked->keys, asked->count);
  if (tally.found != (stored ? asked->count : 0))
    fatal("%zu of %zu %s keys were found", tally.found, asked->count,
          stored ? "stored" : "missing");
  return 1000 * (double)tally.false_positives / (double)asked->count;
}
