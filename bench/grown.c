/* Filter policies in a grown database: first counts, then times. */
#include "bench/engine/grown.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/util/bytes.h"
#include "bench/bench.h"
#include "bench/engine/policy.h"
#include "bench/support/scratch.h"
#include "tools/rocksdb_files/folder.h"

enum { STORED_KEYS = 1000000, COUNTED_GETS = 1000000, LAP_GETS = 1000 };

/* Times are taken with each number of files in level 0, and added. */
enum { STAGES = 4 };

typedef enum storage { PAGE_CACHE, DIRECT, TIGHT, STORAGES } storage;
static const char *const STORAGE_NAMES[STORAGES] = {
    "Page cache", "Direct", "Direct, filters barely cached"};
static const unsigned HIT_PERCENTS[] = {0, 1, 10, 50, 100};
enum { HIT_RATES = ELH_COUNT(HIT_PERCENTS) };

typedef struct contest {
  const bench_arguments *arguments;
  const growth *how;
  key_split split;
  char *paths[MAX_CONTENDERS];
  grown grown[MAX_CONTENDERS];
  database databases[MAX_CONTENDERS];
  unsigned hit_percent;
  uint64_t random;
} contest;

void check_policies(const bench_arguments *a) {
  for (size_t p = 0; p < a->policy_count; p++) {
    char *filter =
        format_text("%.*s", (int)strcspn(a->policies[p], " "), a->policies[p]);
    policy_close(policy_open(filter));
    free(filter);
  }
}

static contest open_contest(const bench_arguments *a, const char *name) {
  size_t stored = or_default(a->keys, STORED_KEYS);
  key_set set = workload(name, 2 * stored);
  shuffle_keys(set.keys, set.count, 1);
  set.count = elh_min(set.count, 2 * stored);
  contest c = {.arguments = a, .split = key_set_split(&set, 0)};
  key_set_free(&set);
  shuffle_keys(c.split.stored.keys, c.split.stored.count, 2);
  return c;
}

static void discard(contest *c, size_t p) {
  if (!c->paths[p]) return;
  scratch_remove(c->paths[p]);
  grown_free(&c->grown[p]);
  c->paths[p] = NULL;
}

static const grown *grow_for(contest *c, size_t p, size_t gets) {
  discard(c, p);
  const char *setting = c->arguments->policies[p];
  note("growing a %s database under %s", c->how->name, setting);
  c->paths[p] = scratch_create();
  c->grown[p] = grow(c->how, &c->split, setting, c->paths[p], gets);
  return &c->grown[p];
}

static double load_lap(void *context, size_t p, size_t round) {
  (void)round;
  return grow_for(context, p, 0)->cpu_ns;
}

/* Some systems drop the pages that have been idle for a minute or two. */
static void warm_tables(const char *folder) {
  numbered_file *files = list_files(folder, "", ".sst");
  for (const numbered_file *file = files; file->path; file++) {
    FILE *in = fopen(file->path, "rb");
    char buffer[1 << 16];
    while (in && fread(buffer, sizeof buffer, 1, in) == 1) continue;
    if (!in || ferror(in)) fatal("%s: %s", file->path, strerror(errno));
    fclose(in);
  }
  free_file_list(files);
}

static void count_growth(contest *c, const char *set) {
  double baseline = 0;
  for (size_t p = 0; p < c->arguments->policy_count; p++) {
    const grown *g = grow_for(c, p, COUNTED_GETS);
    if (p == 0) baseline = g->wasted_missing;
    printf("| %s | %s | `%s` | %zu | %.2f | %.2f | %.3f | ",
           workload_label(set), c->how->name, c->arguments->policies[p],
           g->runs, g->bits, g->peak_bits, g->wasted_missing);
    if (g->wasted_missing > 0) printf("%.1f", baseline / g->wasted_missing);
    printf(" | %.2f | %.3f |\n", g->wasted_stored, g->bound);
    discard(c, p);
  }
}

void bench_grown(const bench_arguments *a) {
  bool all = a->growth && strcmp(a->growth, "all") == 0;
  const growth *only = a->growth && !all ? growth_named(a->growth) : growths;
  if (!only) usage_error("unknown --growth \"%s\"; see --help", a->growth);
  check_policies(a);
  puts(
      "| Keys | Growth | Policy | Runs | Bits a key | Peak | Wasted reads in "
      "1,000 Gets: missing keys | Times fewer | Stored keys | Bound for "
      "missing keys |\n"
      "|---|---|---|--:|--:|--:|--:|--:|--:|--:|");
  for (size_t s = 0; s < a->set_count; s++) {
    contest c = open_contest(a, a->sets[s]);
    for (c.how = only; c.how->name && (all || c.how == only); c.how++)
      count_growth(&c, a->sets[s]);
    key_split_free(&c.split);
  }
}

/* Every lap takes new keys, so that no block is cached by the lap before. */
static double get_lap(void *context, size_t p, size_t round) {
  (void)round;
  contest *c = context;
  size_t gets = c->hit_percent > 10 ? LAP_GETS / 10 : LAP_GETS;
  double start = now_ns();
  for (size_t i = 0; i < gets; i++) {
    bool hit = i % 100 < c->hit_percent;
    const key_set *from = hit ? &c->split.stored : &c->split.missing;
    elh_key key = from->keys[elh_reduce(elh_random(&c->random), from->count)];
    if (database_has(&c->databases[p], key) != hit)
      fatal("a Get gave a wrong answer");
  }
  return (now_ns() - start) / (double)gets;
}

static void reopen(contest *c, size_t p, const char *more) {
  if (c->databases[p].db) database_close(&c->databases[p]);
  c->databases[p] = database_open(
      grown_options(c->how, c->arguments->policies[p], more), c->paths[p]);
}

/* Writes one more flush of stored keys, and lets compactions settle. */
static void reach_next_stage(contest *c, growth_sizes sizes, size_t stage) {
  size_t each = c->split.stored.count / sizes.flushes;
  char *options = sizes_as_options(sizes);
  char *value = allocate(sizes.value_bytes, 1);
  for (size_t p = 0; p < c->arguments->policy_count; p++) {
    reopen(c, p, options);
    for (size_t i = stage * each; i < (stage + 1) * each; i++) {
      database_put(&c->databases[p], c->split.stored.keys[i],
                   (elh_key){value, sizes.value_bytes});
    }
    database_flush(&c->databases[p]);
    database_settle(&c->databases[p]);
  }
  free(value);
  free(options);
}

/* A tight cache is a fifth larger than the first contender's filters and
 * indexes, and they are in it. */
static void open_for_reading(contest *c, storage kind) {
  const database *first = &c->databases[0];
  uint64_t held =
      database_property(first, "rocksdb.estimate-table-readers-mem");
  char *options = format_text(
      "disable_auto_compactions=true;use_direct_reads=%d;block_based_table_"
      "factory={cache_index_and_filter_blocks=%d;block_cache={capacity=%" PRIu64
      ";num_shard_bits=0}}",
      kind != PAGE_CACHE, kind == TIGHT,
      kind == TIGHT ? held + held / 5 : 8 << 20);
  for (size_t p = 0; p < c->arguments->policy_count; p++) {
    if (kind == PAGE_CACHE) warm_tables(c->paths[p]);
    reopen(c, p, options);
  }
  free(options);
}

static void time_set(const bench_arguments *a, const char *name) {
  contest c = open_contest(a, name);
  c.how = growths;
  size_t n = a->policy_count;
  timing results[MAX_CONTENDERS];
  time_in_turns(load_lap, &c, n, or_default(a->rounds, 3), results);
  printf("| %s | Load, by CPU | | %.0f |", workload_label(name), results[0].ns);
  for (size_t p = 1; p < n; p++) printf(" %.2f |", results[p].speedup);
  double ns[STORAGES][HIT_RATES][MAX_CONTENDERS] = {0};
  growth_sizes sizes = measure_sizes(c.how, &c.split.stored);
  for (size_t stage = 0; stage < STAGES; stage++) {
    reach_next_stage(&c, sizes, stage);
    for (storage kind = PAGE_CACHE; kind < STORAGES; kind++) {
      open_for_reading(&c, kind);
      for (size_t rate = 0; rate < HIT_RATES; rate++) {
        c.hit_percent = HIT_PERCENTS[rate];
        time_in_turns(get_lap, &c, n, 15, results);
        for (size_t p = 0; p < n; p++)
          ns[kind][rate][p] += results[0].ns / results[p].speedup / STAGES;
      }
    }
  }
  for (storage kind = PAGE_CACHE; kind < STORAGES; kind++) {
    for (size_t rate = 0; rate < HIT_RATES; rate++) {
      const double *row = ns[kind][rate];
      printf("\n| %s | %s | %u%% | %.0f |", workload_label(name),
             STORAGE_NAMES[kind], HIT_PERCENTS[rate], row[0]);
      for (size_t p = 1; p < n; p++) printf(" %.2f |", row[0] / row[p]);
    }
  }
  putchar('\n');
  for (size_t p = 0; p < n; p++) {
    database_close(&c.databases[p]);
    discard(&c, p);
  }
  key_split_free(&c.split);
}

void bench_grown_times(const bench_arguments *a) {
  check_policies(a);
  fputs("| Keys | Reads | Found | ", stdout);
  print_contenders(a, "|---|---|--:|");
  for (size_t s = 0; s < a->set_count; s++) time_set(a, a->sets[s]);
}
