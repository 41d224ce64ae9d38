/* The benchmarks. Each prints Markdown tables, or CSV for a chart. */
#ifndef ELH_BENCH_BENCH_H
#define ELH_BENCH_BENCH_H

#include "bench/support/workload.h"
#include "tools/measure/timing.h"
#include "tools/program/fatal.h"

typedef struct bench_arguments {
  const char *const *sets; /* files, or generated sets such as paper:80 */
  size_t set_count;
  const char *policies[MAX_CONTENDERS]; /* the first is the baseline */
  size_t policy_count;
  size_t
      keys; /* to store, from a generated set; 0 for the benchmark's default */
  size_t rounds;      /* likewise */
  const char *growth; /* of a grown database, or "all"; may be NULL */
  bool direct;        /* reads, in the mixes */
} bench_arguments;

static inline size_t or_default(size_t given, size_t fallback) {
  return given ? given : fallback;
}

/* Ends a table's head: a time for the first policy, and a speed for each other.
 * `rule` underlines the columns before them. */
void print_contenders(const bench_arguments *arguments, const char *rule);

/* An options string would ignore an unknown filter, so this refuses it. */
void check_policies(const bench_arguments *arguments);

typedef void benchmark(const bench_arguments *arguments);

benchmark bench_filter, bench_builder_memory, bench_memtable,
    bench_memtable_room, bench_mixes, bench_servers, bench_close_races;
benchmark bench_grown, bench_grown_times, bench_write_orders, bench_write_waits;
benchmark bench_retrieval, bench_table, bench_tabulation, bench_partitioner;
benchmark bench_paper_entropy, bench_paper_scaling, bench_paper_filter;

#endif
