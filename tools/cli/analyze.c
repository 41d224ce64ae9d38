/* elh analyze: what would elh gain in this database, or on these keys? */
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/analysis.h"
#include "tools/cli/cli.h"
#include "tools/cli/database_keys.h"
#include "tools/cli/forecast.h"

static const char HELP[] =
    "usage: elh analyze [OPTION]... DB_DIR|FILE.sst|FILE\n\n"
    "For a database: the filter memory and wasted reads of each column\n"
    "family, now and under elh, what would limit the memtable's gain, and the\n"
    "option strings to use. It may be in use, and is only read. A "
    "checkpoint's\n"
    "folder of SSTs will do, with less accuracy. For an SST or a file of "
    "keys:\n"
    "whether learning would help.\n"
    "" KEY_FILE_HELP
    "  --misses FILE         real missing keys, for the chosen column family\n"
    "  --column-family NAME  only this one, and its keys in detail\n"
    "  --all-keys            read every key, even of a large database\n"
    "" KEY_FORMAT_HELP JSON_HELP;

typedef struct request {
  const char *path;
  const char *misses;
  const char *family;
  key_format format;
  bool all_keys;
  bool as_json;
} request;

static request parse_request(int argc, char **argv) {
  request r = {0};
  const char *format = NULL;
  parse_options(argc, argv, HELP,
                (cli_option[]){{"misses", .value = &r.misses},
                               {"column-family", .value = &r.family},
                               {"all-keys", .given = &r.all_keys},
                               {"format", .value = &format},
                               {"json", .given = &r.as_json},
                               {0}});
  r.format = key_format_named(format);
  r.path = only_operand(argc, argv, "DB_DIR or FILE");
  if (r.family && !is_directory(r.path))
    usage_error("--column-family needs a database, and %s is not a folder",
                r.path);
  if (r.misses && strcmp(r.misses, "-") == 0 && strcmp(r.path, "-") == 0)
    usage_error("the keys and --misses can't both come from standard input");
  return r;
}

/* A sorted sample of the file, less any keys that are known to be stored. */
static key_set load_misses(const request *r, const key_sample *stored) {
  key_sample s = key_sample_start();
  read_keys(r->misses, r->format, key_sample_add, &s);
  key_sample_finish(&s);
  key_set misses = {0};
  for (const elh_key *key = s.sample; key < s.sample + s.sampled; key++) {
    if (keys_below(stored->sample, stored->sampled, *key, true) ==
        keys_below(stored->sample, stored->sampled, *key, false))
      key_set_add(&misses, key->data, key->size);
  }
  if (misses.count == 0)
    fatal("%s: %s", r->misses,
          s.keys ? "all of these keys are stored, so none is missing"
                 : "no keys");
  if (misses.count < s.sampled)
    note("%s: left out %zu stored key%s", r->misses, s.sampled - misses.count,
         plural(s.sampled - misses.count));
  key_sample_free(&s);
  return misses;
}

static thoroughness thoroughness_of(const request *r) {
  return r->all_keys ? READ_ALL : READ_A_SAMPLE;
}

static key_sample sample_file(const request *r) {
  if (r->format == KEYS_RAW || !is_sst_file(r->path)) {
    size_t size = strlen(r->path);
    if (r->format == KEYS_AUTO && size > 4 &&
        strcmp(r->path + size - 4, ".sst") == 0 && access(r->path, R_OK) == 0)
      fatal("%s: not a complete block-based SST file", r->path);
    key_sample s = key_sample_start();
    read_keys(r->path, r->format, key_sample_add, &s);
    key_sample_finish(&s);
    return s;
  }
  table t;
  table_open(&t, r->path, (extent){0});
  if (t.problem) fatal("%s: %s", r->path, t.problem);
  t.live = &(live_file){0};
  family alone = {.name = t.path, .order = order_named(t.sst.facts.comparator)};
  key_sample s = sample_family(NULL, &(family_files){&alone, {0}, &t, 1},
                               thoroughness_of(r), NULL);
  table_close(&t);
  return s;
}

static void analyze_file(const request *r) {
  analysis a = {.sampled = sample_file(r)};
  if (a.sampled.sampled == 0) fatal("%s: no keys", r->path);
  key_set misses = r->misses ? load_misses(r, &a.sampled) : (key_set){0};
  study_keys(&a, r->misses ? &misses : NULL);
  if (r->as_json) {
    json j = json_start(stdout);
    write_analysis(&j, &a);
    json_close(&j, '}');
  } else {
    print_analysis(&a);
    printf("\nUse  %s\n%s\n", a.option_string, a.verdict);
    puts(
        "\nUse  memtable_factory=elh  too, which gains most on the usual "
        "workloads.");
    puts("For what each would gain, give elh analyze a database.");
  }
  key_set_free(&misses);
  key_sample_free(&a.sampled);
}

/* `a` is NULL for a column family whose keys aren't studied in detail. */
static forecast forecast_family(const request *r, const char *logs,
                                const family_files *f, analysis *a) {
  for (const table *t = f->tables; t < f->tables + f->count; t++)
    if (t->problem) fatal("%s: %s", t->path, t->problem);
  analysis brief = {0};
  bool detailed = a != NULL;
  if (!a) a = &brief;
  key_order order = ORDER_UNKNOWN;
  a->sampled = sample_family(
      logs, f, detailed ? thoroughness_of(r) : READ_A_LITTLE, &order);
  if (!logs) key_sample_extend(&a->sampled, 0);
  bool own_misses = detailed && r->misses;
  key_set misses = own_misses ? load_misses(r, &a->sampled) : (key_set){0};
  if (detailed && a->sampled.sampled > 0) {
    study_keys(a, own_misses ? &misses : NULL);
  } else {
    glance_at_keys(a);
  }
  key_set stored = {.keys = a->sampled.sample, .count = a->sampled.sampled};
  forecast result =
      make_forecast(f, order, &stored, own_misses ? &misses : NULL);
  result.learning_helps = a->helps;
  result.near_misses = a->near_misses;
  result.learning = a->verdict;
  key_set_free(&misses);
  key_sample_free(&brief.sampled);
  return result;
}

static void print_database(const request *r, const analysis *a,
                           const forecast *forecasts, size_t count) {
  if (r->family && a->sampled.sampled > 0) {
    print_analysis(a);
    putchar('\n');
  }
  bool assumed = false;
  for (size_t i = 0; i < count; i++) {
    print_forecast(&forecasts[i]);
    putchar('\n');
    assumed |= !forecasts[i].own_misses;
  }
  puts(
      "Wasted reads are in 1,000 Gets of missing keys, once all files are "
      "rewritten.");
  if (assumed) {
    printf("%s assumed to fall among the stored ones%s.\n",
           r->misses ? "In the other column families, missing keys are"
                     : "Missing keys are",
           r->misses ? "" : "; --misses takes real ones");
  }
}

static void analyze_database(const request *r) {
  snapshot s;
  elh_error error;
  bool database = is_database(r->path);
  if (!database) snapshot_take_loose(r->path, &s);
  if (database && snapshot_take(r->path, &s, &error) != ELH_OK)
    fatal("%s: %s", r->path, error.message);
  const family_files *chosen =
      r->family ? snapshot_family(&s, r->family) : s.families;
  const char *logs = database ? find_logs(r->path, &s) : NULL;
  route way = route_for(s.settings.version);
  analysis a = {0};
  forecast *forecasts = allocate(s.count, sizeof *forecasts);
  size_t count = 0;
  for (const family_files *f = s.families; f < s.families + s.count; f++) {
    if (f != chosen && r->family) continue;
    forecasts[count] = forecast_family(r, logs, f, f == chosen ? &a : NULL);
    forecasts[count].memtable = advise_memtable(f, way.takes_strings);
    forecasts[count++].unserved = !way.exists;
  }
  if (r->as_json) {
    json j = json_start(stdout);
    write_analysis(&j, &a);
    write_route(&j, &way);
    json_open(&j, "column_families", '[');
    for (size_t i = 0; i < count; i++) write_forecast(&j, &forecasts[i]);
    json_close(&j, ']');
    json_close(&j, '}');
  } else {
    print_database(r, &a, forecasts, count);
    print_next_steps(r->path, s.settings.file, &way, forecasts, count);
  }
  free(forecasts);
  key_sample_free(&a.sampled);
  snapshot_free(&s);
}

int run_analyze(int argc, char **argv) {
  request r = parse_request(argc, argv);
  (is_directory(r.path) ? analyze_database : analyze_file)(&r);
  return EXIT_SUCCESS;
}
