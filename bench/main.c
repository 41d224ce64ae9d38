#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util/bytes.h"
#include "bench/bench.h"

#ifdef ELH_HAVE_ROCKSDB
#include "bench/engine/grown.h"
#endif

void print_contenders(const bench_arguments *arguments, const char *rule) {
  for (size_t p = 0; p < arguments->policy_count; p++)
    printf("`%s`%s", arguments->policies[p], p == 0 ? ", ns | " : " | ");
  printf("\n%s", rule);
  for (size_t p = 0; p < arguments->policy_count; p++) fputs("--:|", stdout);
  putchar('\n');
}

static void print_keys(const bench_arguments *arguments) {
  size_t count = or_default(arguments->keys, 1000);
  key_set set = workload(arguments->sets[0], count);

  for (size_t i = 0; i < elh_min(set.count, count); i++) {
    fwrite(set.keys[i].data, 1, set.keys[i].size, stdout);
    putchar('\n');
  }
  if (fflush(stdout) != 0) fatal("could not write the keys");
  key_set_free(&set);
}

static const struct {
  const char *name;
  benchmark *run;
  const char *about;
} BENCHMARKS[] = {
#ifdef ELH_HAVE_ROCKSDB
    {"mixes", bench_mixes,
     "YCSB's mixes and three more, with --direct reads or not; takes no SET"},
    {"servers", bench_servers,
     "fifteen shapes of server work, or those named; takes no SET"},
    {"close-races", bench_close_races,
     "work at which the skip list is at its best, likewise; takes no SET"},
    {"filter", bench_filter,
     "policies through RocksDB's builder and reader interfaces"},
    {"builder-memory", bench_builder_memory,
     "peak memory while a filter is built"},
    {"grown", bench_grown,
     "policies in a grown database: wasted reads and memory"},
    {"grown-times", bench_grown_times, "the same database: load and Get times"},
    {"memtable", bench_memtable,
     "the memtable against the skip list, through DB"},
    {"memtable-room", bench_memtable_room,
     "how many entries each holds when it is flushed; takes no SET"},
    {"write-orders", bench_write_orders,
     "the same for Put, by the order of the keys; takes no SET"},
    {"write-waits", bench_write_waits,
     "the longest Put, and the first scan after them; takes no SET"},
#endif
#ifdef ELH_HAVE_ABSEIL
    {"table", bench_table, "the hash table against Abseil's"},
#endif
    {"keys", print_keys, "only print a set's first --keys keys"},
    {"retrieval", bench_retrieval,
     "retrieval against binary fuse, Othello and cuckoo"},
    {"tabulation", bench_tabulation,
     "each hash function under each probing scheme, as CSV"},
    {"partitioner", bench_partitioner,
     "the partitioner against whole-key CRC32C"},
    {"paper-entropy", bench_paper_entropy, "entropy by the number of words"},
    {"paper-scaling", bench_paper_scaling,
     "the hash table's speed-up as it grows"},
    {"paper-filter", bench_paper_filter,
     "the paper's filter, learned against whole-key"},
};

static void usage(FILE *to) {
  fputs(
      "usage: elh-bench BENCHMARK [--policy STRING]... [--keys N] [--rounds N] "
      "SET...\n\n"
      "A SET is a key file, paper:LENGTH or object:LENGTH. The first policy is "
      "the\n"
      "baseline; the default is bloomfilter:10, then elh. In a database, a "
      "policy\n"
      "may be followed by a space and column family options.\n\n",
      to);
  for (size_t i = 0; i < ELH_COUNT(BENCHMARKS); i++)
    fprintf(to, "  %-15s %s\n", BENCHMARKS[i].name, BENCHMARKS[i].about);
#ifdef ELH_HAVE_ROCKSDB
  fputs("\ngrown takes --growth NAME, which is one of:\n  all\n", to);
  for (const growth *how = growths; how->name; how++)
    fprintf(to, "  %s\n", how->name);
#endif
}

static size_t positive(const char *option, const char *text) {
  char *end = NULL;
  long long value = strtoll(text, &end, 10);
  if (*end || value < 1 || value > INT32_MAX / 2)
    usage_error("--%s must be a whole number from 1, not \"%s\"", option, text);
  return (size_t)value;
}

int main(int argc, char **argv) {
  static const struct option options[] = {
      {"policy", required_argument, NULL, 'p'},
      {"keys", required_argument, NULL, 'k'},
      {"rounds", required_argument, NULL, 'r'},
      {"growth", required_argument, NULL, 'g'},
      {"direct", no_argument, NULL, 'd'},
      {"help", no_argument, NULL, 'h'},
      {0}};
  bench_arguments arguments = {.policies = {"bloomfilter:10", "elh"}};
  for (int option = 0;
       (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
    if (option == 'p') {
      if (arguments.policy_count == MAX_CONTENDERS)
        usage_error("at most %d policies", MAX_CONTENDERS);
      arguments.policies[arguments.policy_count++] = optarg;
    } else if (option == 'k') {
      arguments.keys = positive("keys", optarg);
    } else if (option == 'g') {
      arguments.growth = optarg;
    } else if (option == 'd') {
      arguments.direct = true;
    } else if (option == 'r') {
      arguments.rounds = positive("rounds", optarg);
    } else {
      usage(option == 'h' ? stdout : stderr);
      return option == 'h' ? EXIT_SUCCESS : EXIT_USAGE;
    }
  }
  arguments.policy_count = or_default(arguments.policy_count, 2);
  for (size_t i = 0; optind < argc && i < ELH_COUNT(BENCHMARKS); i++) {
    if (strcmp(argv[optind], BENCHMARKS[i].name) != 0) continue;
    if (optind + 1 == argc && !strstr(BENCHMARKS[i].about, "no SET")) break;
    arguments.sets = (const char *const *)argv + optind + 1;
    arguments.set_count = (size_t)(argc - optind - 1);
    if (BENCHMARKS[i].run != print_keys) setvbuf(stdout, NULL, _IOLBF, 0);
    BENCHMARKS[i].run(&arguments);
    return EXIT_SUCCESS;
  }
  usage(stderr);
  return EXIT_USAGE;
}
