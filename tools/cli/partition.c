/* elh partition: assigns keys to bins. */
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "elh/partitioner.h"
#include "tools/cli/cli.h"
#include "tools/cli/json.h"
#include "tools/keys/key_set.h"
#include "util/bytes.h"

static const char HELP[] =
    "usage: elh partition FILE --bins N [OPTION]...\n"
    "       elh partition FILE --load PLAN [OPTION]...\n\n"
    "Prints BIN<tab>KEY for each distinct key, in the order and format read, "
    "and\n"
    "reports the balance on standard error. Bins are learned from the keys, "
    "so\n"
    "save the plan if other keys must be assigned in the same "
    "way.\n" KEY_FILE_HELP
    "\n"
    "  --bins N              how many bins\n"
    "  --deviation SHARE     what learning may add to the bins' relative "
    "standard\n"
    "                        deviation; 0.05 by default\n"
    "  --absolute            keep the variance within 9/8 of the whole key's "
    "instead\n"
    "  --split BIN:PARTS     spread a bin over itself and PARTS - 1 new ones\n"
    "  --save PLAN           write the plan to a file\n"
    "  --load PLAN           use a saved plan instead of learning one\n"
    "  --output DIR          write DIR/bin-0 and so on, instead of "
    "printing\n" KEY_FORMAT_HELP
    "  --json                report the balance as JSON\n";

enum { MAX_PLAN_BYTES = 1 << 20 };

typedef struct request {
  elh_partitioner_options options;
  const char *load;
  const char *save;
  const char *output;
  const char **splits; /* ended by NULL */
  key_format format;
  bool as_json;
} request;

static double parse_deviation(const char *text) {
  char *end = NULL;
  double value = strtod(text, &end);
  if (*end || !(value > 0 && value <= 1))
    usage_error("--deviation must be above 0 and at most 1, not \"%s\"", text);
  return value;
}

static request parse_request(int argc, char **argv) {
  static const struct option options[] = {
      {"bins", required_argument, NULL, 'b'},
      {"deviation", required_argument, NULL, 'd'},
      {"absolute", no_argument, NULL, 'a'},
      {"split", required_argument, NULL, 'x'},
      {"save", required_argument, NULL, 's'},
      {"load", required_argument, NULL, 'l'},
      {"output", required_argument, NULL, 'o'},
      {"format", required_argument, NULL, 'f'},
      {"json", no_argument, NULL, 'j'},
      {"help", no_argument, NULL, 'h'},
      {0}};
  request r = {.splits = allocate((size_t)argc + 1, sizeof(char *))};
  size_t splits = 0;
  for (int option = 0;
       (option = next_option(argc, argv, options, HELP)) != -1;) {
    if (option == 'b')
      r.options.bins = parse_count("--bins", optarg, ELH_MAX_BINS);
    if (option == 'd') r.options.deviation = parse_deviation(optarg);
    if (option == 'a') r.options.balance = ELH_BALANCE_ABSOLUTE;
    if (option == 'x') r.splits[splits++] = optarg;
    if (option == 's') r.save = optarg;
    if (option == 'l') r.load = optarg;
    if (option == 'o') r.output = optarg;
    if (option == 'f') r.format = key_format_named(optarg);
    r.as_json |= option == 'j';
  }
  int goals =
      (r.options.deviation > 0) + (r.options.balance == ELH_BALANCE_ABSOLUTE);
  if (!r.load && r.options.bins == 0)
    usage_error("partition needs --bins N or --load PLAN");
  if (goals + (r.load != NULL) > 1)
    usage_error("give only one of --deviation, --absolute and --load");
  return r;
}

static elh_partitioner *load_plan(const request *r) {
  size_t size = 0;
  char *bytes = read_file(r->load, MAX_PLAN_BYTES, &size);
  elh_partitioner *partitioner = NULL;
  elh_error error;
  if (elh_partitioner_load(bytes, size, &partitioner, &error) != ELH_OK)
    fatal("%s: %s", r->load, error.message);
  free(bytes);
  uint32_t bins = elh_partitioner_bin_count(partitioner);
  if (r->options.bins && r->options.bins != bins)
    fatal("%s has %u bins, not %u", r->load, bins, r->options.bins);
  return partitioner;
}

static void split_bin(elh_partitioner *partitioner, const char *text) {
  char *end = NULL;
  long long bin = strtoll(text, &end, 10);
  if (end == text || *end != ':' || bin < 0 || bin > ELH_MAX_BINS)
    usage_error("--split must be BIN:PARTS, not \"%s\"", text);
  elh_error error;
  require(elh_partitioner_split(partitioner, (uint32_t)bin,
                                parse_count("PARTS", end + 1, ELH_MAX_BINS),
                                &error),
          &error);
}

static FILE *create_file(const char *path) {
  FILE *file = fopen(path, "wbx");
  if (!file) fatal("%s: %s", path, strerror(errno));
  return file;
}

static void close_file(FILE *file, const char *path) {
  if (ferror(file) || fclose(file) != 0) fatal("%s: %s", path, strerror(errno));
}

/* Shards may depend on a saved plan, so only the one that was loaded is ever
 * replaced, and then in one step. */
static void save_plan(const elh_partitioner *partitioner, const request *r) {
  size_t size = elh_partitioner_save(partitioner, NULL, 0);
  char *bytes = allocate(size, 1);
  elh_partitioner_save(partitioner, bytes, size);
  if (access(r->save, F_OK) == 0 &&
      !(r->load && strcmp(r->load, r->save) == 0)) {
    size_t old_size = 0;
    char *old = read_file(r->save, MAX_PLAN_BYTES, &old_size);
    if (old_size > 0 &&
        !elh_key_equal((elh_key){old, old_size}, (elh_key){bytes, size})) {
      fatal("%s exists and is not this plan; use --load, or remove it",
            r->save);
    }
    free(old);
  }
  char *draft = format_text("%s.%ld.tmp", r->save, (long)getpid());
  FILE *file = create_file(draft);
  if (fwrite(bytes, 1, size, file) != size || fflush(file) != 0 ||
      fsync(fileno(file)) != 0) {
    fatal("%s: %s", draft, strerror(errno));
  }
  close_file(file, draft);
  if (rename(draft, r->save) != 0) fatal("%s: %s", r->save, strerror(errno));
  free(draft);
  free(bytes);
}

static void write_key(FILE *out, elh_key key, key_format format) {
  if (format == KEYS_HEX || format == KEYS_SST_HEX) {
    fputs("0x", out);
    for (size_t i = 0; i < key.size; i++)
      fprintf(out, "%02X", ((const uint8_t *)key.data)[i]);
  } else {
    fwrite(key.data, 1, key.size, out);
  }
  fputc(format == KEYS_NUL ? '\0' : '\n', out);
}

static void print_bins(const elh_partitioner *partitioner, const key_set *set,
                       key_format format) {
  uint32_t *bins = allocate(set->count, sizeof *bins);
  elh_partitioner_bins(partitioner, set->keys, set->count, bins);
  for (size_t i = 0; i < set->count; i++) {
    printf("%u\t", bins[i]);
    write_key(stdout, set->keys[i], format);
  }
  free(bins);
}

static void write_bins(const elh_partitioner *partitioner, const key_set *set,
                       const request *r) {
  uint32_t bins = elh_partitioner_bin_count(partitioner);
  size_t *starts = allocate(bins + 1, sizeof *starts);
  size_t *positions = allocate(set->count, sizeof *positions);
  require(elh_partitioner_positions(partitioner, set->keys, set->count, starts,
                                    positions),
          NULL);
  if (mkdir(r->output, 0777) != 0 && errno != EEXIST)
    fatal("%s: %s", r->output, strerror(errno));
  for (uint32_t bin = 0; bin < bins; bin++) {
    char *path = format_text("%s/bin-%u", r->output, bin);
    FILE *file = create_file(path);
    for (size_t i = starts[bin]; i < starts[bin + 1]; i++)
      write_key(file, set->keys[positions[i]], r->format);
    close_file(file, path);
    free(path);
  }
  free(starts);
  free(positions);
}

static void report(const elh_partitioner *partitioner, const key_set *set,
                   bool as_json) {
  elh_skew skew;
  require(elh_partitioner_skew(partitioner, set->keys, set->count, &skew),
          NULL);
  char plan[ELH_PLAN_TEXT_SIZE];
  elh_plan learned = elh_partitioner_plan(partitioner);
  elh_plan_format(&learned, plan);
  uint32_t bins = elh_partitioner_bin_count(partitioner);
  if (!as_json) {
    note("%zu keys in %u bins, by %s", set->count, bins, plan);
    if (set->repeats > 0) note("%zu repeated keys were dropped", set->repeats);
    note(
        "balance: bins deviate by %.1f%%, against %.1f%% by chance; the "
        "fullest, bin %u, has %.2f times the mean",
        100 * skew.deviation, 100 * skew.by_chance, skew.fullest,
        skew.fullest_ratio);
    return;
  }
  json j = {.out = stderr};
  json_open(&j, NULL, '{');
  json_count(&j, "keys", set->count + set->repeats);
  json_count(&j, "distinct_keys", set->count);
  json_count(&j, "bins", bins);
  json_text(&j, "plan", plan);
  json_number(&j, "deviation", skew.deviation);
  json_number(&j, "deviation_by_chance", skew.by_chance);
  json_count(&j, "fullest_bin", skew.fullest);
  json_number(&j, "fullest_ratio", skew.fullest_ratio);
  json_close(&j, '}');
}

int run_partition(int argc, char **argv) {
  request r = parse_request(argc, argv);
  const char *path = only_operand(argc, argv, "FILE");
  elh_partitioner *partitioner = r.load ? load_plan(&r) : NULL;
  key_set set = key_set_load(path, &r.format);
  elh_error error;
  if (!partitioner)
    require(elh_partitioner_train(&r.options, set.keys, set.count, &partitioner,
                                  &error),
            &error);
  for (const char **split = r.splits; *split; split++)
    split_bin(partitioner, *split);
  if (r.save) save_plan(partitioner, &r);
  if (r.output) {
    write_bins(partitioner, &set, &r);
  } else {
    print_bins(partitioner, &set, r.format);
  }
  report(partitioner, &set, r.as_json);
  elh_partitioner_destroy(partitioner);
  key_set_free(&set);
  free(r.splits);
  return EXIT_SUCCESS;
}
