/* Filter policies in a grown database: first counts, then times. */
#include "bench/engine/grown.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/bench.h"
#include "bench/engine/policy.h"
#include "bench/support/scratch.h"
#include "tools/rocksdb_files/folder.h"
#include "util/bytes.h"

enum { STORED_KEYS = 1000000, COUNTED_GETS = 1000000, LAP_GETS = 5000 };

typedef struct contest {
  const bench_arguments *arguments;
  const growth *how;
  key_split split;
  char *paths[MAX_CONTENDERS];
  grown grown[MAX_CONTENDERS];
  database databases[MAX_CONTENDERS];
  const key_set *asked;
  size_t next_key;
} contest;

static contest open_contest(const bench_arguments *a, const char *name) {
  for (size_t p = 0; p < a->policy_count; p++) {
    /* An options string would ignore an unknown name; this refuses it. */
    char *filter =
        format_text("%.*s", (int)strcspn(a->policies[p], " "), a->policies[p]);
    policy_close(policy_open(filter));
    free(filter);
  }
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

static rocksdb_options_t *reading_options(const contest *c, size_t p,
                                          bool direct) {
  rocksdb_options_t *options = grown_options(c->how, c->arguments->policies[p],
                                             "disable_auto_compactions=true");
  rocksdb_options_set_use_direct_reads(options, direct);
  return options;
}

static void count_growth(contest *c, const char *set) {
  double baseline = 0;
  for (size_t p = 0; p < c->arguments->policy_count; p++) {
    const grown *g = grow_for(c, p, COUNTED_GETS);
    if (p == 0) baseline = g->wasted_missing;
    printf("| %s | %s | `%s` | %zu | %.2f | %.2f | %.2f | ",
           workload_label(set), c->how->name, c->arguments->policies[p],
           g->runs, g->bits, g->peak_bits, g->wasted_missing);
    if (g->wasted_missing > 0) printf("%.1f", baseline / g->wasted_missing);
    printf(" | %.2f |\n", g->wasted_stored);
    discard(c, p);
  }
}

void bench_grown(const bench_arguments *a) {
  bool all = a->growth && strcmp(a->growth, "all") == 0;
  const growth *only = a->growth && !all ? growth_named(a->growth) : growths;
  if (!only) usage_error("unknown --growth \"%s\"; see --help", a->growth);
  puts(
      "| Keys | Growth | Policy | Runs | Bits a key | Peak | Wasted reads in "
      "1,000 "
      "Gets: missing keys | Times fewer | Stored keys |\n"
      "|---|---|---|--:|--:|--:|--:|--:|--:|");
  for (size_t s = 0; s < a->set_count; s++) {
    contest c = open_contest(a, a->sets[s]);
    for (c.how = only; c.how->name && (all || c.how == only); c.how++)
      count_growth(&c, a->sets[s]);
    key_split_free(&c.split);
  }
}

/* So that db_bench grows the very database that grow() does. */
void bench_grown_flags(const bench_arguments *a) {
  size_t count = or_default(a->keys, STORED_KEYS);
  key_set keys = workload(a->sets[0], count);
  keys.count = elh_min(keys.count, count);
  growth_sizes sizes = measure_sizes(growths, &keys);
  size_t each = keys.count / sizes.flushes;
  printf(
      "--num=%zu --flush_every=%zu --value_size=%zu --compression_type=none "
      "--level_compaction_dynamic_level_bytes "
      "--max_bytes_for_level_base=%" PRIu64 " --target_file_size_base=%" PRIu64
      "\n",
      each * sizes.flushes, each, sizes.value_bytes, sizes.base_bytes,
      sizes.file_bytes);
  key_set_free(&keys);
}

/* Every lap takes new keys, so that no block is cached by the lap before. */
static double get_lap(void *context, size_t p, size_t round) {
  (void)round;
  contest *c = context;
  double start = now_ns();
  for (size_t i = 0; i < LAP_GETS; i++)
    database_has(&c->databases[p],
                 c->asked->keys[c->next_key++ % c->asked->count]);
  return (now_ns() - start) / LAP_GETS;
}

static void time_set(const bench_arguments *a, const char *name) {
  enum { LOAD, MISSING, STORED, DIRECT_MISSING, DIRECT_STORED, COLUMNS };
  contest c = open_contest(a, name);
  c.how = growths;
  size_t n = a->policy_count;
  timing results[COLUMNS][MAX_CONTENDERS];
  time_in_turns(load_lap, &c, n, or_default(a->rounds, 3), results[LOAD]);
  for (size_t direct = 0; direct < 2; direct++) {
    for (size_t p = 0; p < n; p++) {
      if (!direct) warm_tables(c.paths[p]);
      c.databases[p] =
          database_open(reading_options(&c, p, direct), c.paths[p]);
    }
    c.asked = &c.split.missing;
    time_in_turns(get_lap, &c, n, 151, results[MISSING + 2 * direct]);
    c.asked = &c.split.stored;
    time_in_turns(get_lap, &c, n, direct ? 5 : 61,
                  results[STORED + 2 * direct]);
    for (size_t p = 0; p < n; p++) database_close(&c.databases[p]);
  }
  for (size_t p = 0; p < n; p++) {
    printf("| %s | `%s` |", workload_label(name), a->policies[p]);
    for (size_t i = 0; i < COLUMNS; i++)
      printf(" %.0f (%.2f) |", results[i][p].ns, results[i][p].speedup);
    putchar('\n');
    discard(&c, p);
  }
  key_split_free(&c.split);
}

void bench_grown_times(const bench_arguments *arguments) {
  puts(
      "| Keys | Policy | Load, CPU | Page cache: missing | Stored | Direct "
      "reads: "
      "missing | Stored |\n|---|---|--:|--:|--:|--:|--:|");
  for (size_t s = 0; s < arguments->set_count; s++)
    time_set(arguments, arguments->sets[s]);
}
