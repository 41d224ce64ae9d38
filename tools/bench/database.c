/* Filter policies in a real database: five overlapping sorted runs, 100-byte
 * values, the default block cache, and files in the page cache. */
#include "tools/engine/database.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "elh/rocksdb.h"
#include "tools/bench/bench.h"
#include "tools/engine/policy.h"
#include "tools/files/folder.h"
#include "tools/files/snapshot.h"
#include "tools/files/sst_filter.h"
#include "tools/program/scratch.h"
#include "util/bytes.h"

enum {
  STORED_KEYS = 200000,
  RUNS = 5,
  VALUE_BYTES = 100,
  LAP_GETS = 10000,
  GET_ROUNDS = 61
};

typedef struct contest {
  const bench_arguments *arguments;
  key_split split;
  char *paths[MAX_CONTENDERS];
  database databases[MAX_CONTENDERS];
  const key_set *asked;
} contest;

static void progress(const char *step, const char *policy_text) {
  if (isatty(STDERR_FILENO))
    fprintf(stderr, "\r\033[K%s %s\r", step, policy_text);
}

static rocksdb_options_t *options_for(const char *policy_text) {
  char *text = format_text(
      "block_based_table_factory={filter_policy=%s};disable_auto_compactions="
      "true;"
      "write_buffer_size=1073741824",
      policy_text);
  rocksdb_options_t *options = options_from(text);
  free(text);
  return options;
}

static double load_lap(void *context, size_t contender, size_t round) {
  contest *c = context;
  progress("loading", c->arguments->policies[contender]);
  if (c->paths[contender]) scratch_remove(c->paths[contender]);
  c->paths[contender] = scratch_create();
  database d = database_open(options_for(c->arguments->policies[contender]),
                             c->paths[contender]);
  const key_set *keys = &c->split.stored;
  /* Half of each value repeats, so that it compresses as db_bench's do. */
  uint64_t value[VALUE_BYTES / 8 + 1] = {0};
  uint64_t random = round;
  double start = now_ns();
  for (size_t run = 0; run < RUNS; run++) {
    for (size_t i = run; i < keys->count; i += RUNS) {
      for (size_t w = 0; w < ELH_COUNT(value) / 2; w++)
        value[w] = elh_random(&random);
      database_put(&d, keys->keys[i], (elh_key){value, VALUE_BYTES});
    }
    database_flush(&d);
  }
  double ns = (now_ns() - start) / (double)keys->count;
  database_close(&d);
  return ns;
}

static double get_lap(void *context, size_t contender, size_t round) {
  const contest *c = context;
  progress("reading", c->arguments->policies[contender]);
  size_t found = 0;
  double start = now_ns();
  for (size_t i = 0; i < LAP_GETS; i++) {
    found +=
        database_has(&c->databases[contender],
                     c->asked->keys[(round * LAP_GETS + i) % c->asked->count]);
  }
  double ns = (now_ns() - start) / LAP_GETS;
  if (found != (c->asked == &c->split.stored ? LAP_GETS : 0)) {
    fatal("%s gave a wrong answer", c->arguments->policies[contender]);
  }
  return ns;
}

typedef struct counted {
  filter_tally tally;
  const char *kind;
  double bits;
} counted;

static const char *kind_of_filters(const char *path) {
  const char *kind = NULL;
  numbered_file *files = list_files(path, "", ".sst");
  for (const numbered_file *file = files; file->path; file++) {
    table t;
    sst_filter filter;
    table_open(&t, file->path);
    if (t.problem) fatal("%s: %s", t.path, t.problem);
    require(sst_read_filter(&t.sst, &filter, NULL), NULL);
    table_close(&t);
    kind = !kind || strcmp(kind, filter.kind) == 0 ? filter.kind : "mixed";
  }
  free_file_list(files);
  return kind;
}

/* Statistics slow a Get down, so counting has a run of its own. */
static counted count_probes(const contest *c, size_t p) {
  rocksdb_options_t *options = options_for(c->arguments->policies[p]);
  rocksdb_options_enable_statistics(options);
  database d = database_open(options, c->paths[p]);
  uint64_t before = elh_rocksdb_get_counters().probes;
  counted result = {.tally = database_tally(&d, c->split.missing.keys,
                                            c->split.missing.count)};
  uint64_t elh_probes = elh_rocksdb_get_counters().probes - before;
  result.kind = kind_of_filters(c->paths[p]);
  result.bits =
      8 * (double)database_filter_bytes(&d) / (double)c->split.stored.count;
  if (elh_rocksdb_uses_filter(options) &&
      elh_probes != result.tally.rejected + result.tally.false_positives) {
    fatal("elh didn't answer all the probes that RocksDB counted");
  }
  database_close(&d);
  return result;
}

static void run_set(const bench_arguments *a, const char *name) {
  size_t stored = or_default(a->keys, STORED_KEYS);
  key_set set = workload(name, 2 * stored);

  shuffle_keys(set.keys, set.count, 1);
  set.count = elh_min(set.count, 2 * stored);
  contest c = {.arguments = a, .split = key_set_split(&set, 0)};
  key_set_free(&set);
  shuffle_keys(c.split.stored.keys, c.split.stored.count, 2);
  size_t n = a->policy_count;
  timing load[MAX_CONTENDERS], missing[MAX_CONTENDERS], present[MAX_CONTENDERS];
  counted counts[MAX_CONTENDERS];
  time_in_turns(load_lap, &c, n, or_default(a->rounds, 9), load);
  for (size_t p = 0; p < n; p++) {
    counts[p] = count_probes(&c, p);
    warm_tables(c.paths[p]);
    c.databases[p] = database_open(options_for(a->policies[p]), c.paths[p]);
  }
  c.asked = &c.split.missing;
  time_in_turns(get_lap, &c, n, GET_ROUNDS, missing);
  c.asked = &c.split.stored;
  time_in_turns(get_lap, &c, n, GET_ROUNDS / 4, present);
  progress("", "");
  for (size_t p = 0; p < n; p++) {
    printf(
        "| %-11s | %-20s | %-6s | %10.2f | %14.3f%% | %5.0f (%.2f) | %5.0f "
        "(%.2f) | %5.0f (%.2f) |\n",
        workload_label(name), a->policies[p],
        counts[p].kind ? counts[p].kind : "none", counts[p].bits,
        100 * counts[p].tally.fpr, load[p].ns, load[p].speedup, missing[p].ns,
        missing[p].speedup, present[p].ns, present[p].speedup);
    database_close(&c.databases[p]);
    scratch_remove(c.paths[p]);
  }
  key_split_free(&c.split);
}

void bench_database(const bench_arguments *arguments) {
  /* An options string would ignore an unknown name; this refuses it. */
  for (size_t p = 0; p < arguments->policy_count; p++)
    policy_close(policy_open(arguments->policies[p]));
  puts(
      "| Keys        | Policy               | Found  | Bits a key | False "
      "positives | Load         | Get, missing | Get, present |\n"
      "|-------------|----------------------|--------|-----------:|------------"
      "----:|-------------:|-------------:|-------------:|");
  for (size_t s = 0; s < arguments->set_count; s++)
    run_set(arguments, arguments->sets[s]);
}
