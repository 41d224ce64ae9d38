/* elh inspect: which filter does each file have? */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "filter/block.h"
#include "filter/reader.h"
#include "tools/cli/cli.h"
#include "tools/cli/json.h"
#include "tools/engine/sst.h"

static const char HELP[] =
    "usage: elh inspect [--json] DB_DIR|FILE.sst\n\n"
    "For each SST file: its filter's kind, plan, bits a key and expected "
    "false\n"
    "positives. Files are only read, so the database may be in use.\n\n"
    "  --json                report as JSON\n";

typedef struct file_report {
  const char *name;
  sst_facts facts;
  const char *kind;
  size_t blocks;
  size_t learned_blocks;
  size_t bytes;
  size_t keys; /* in elh blocks */
  double false_positives;
  elh_filter_info shown; /* the largest block, learned if any is */
} file_report;

static void add_block(void *context, elh_key block) {
  file_report *report = context;
  report->blocks++;
  report->bytes += block.size;
  if (block.size == 0) return;
  elh_filter filter;
  elh_filter_info info;
  if (strcmp(report->facts.policy, "rocksdb.BuiltinBloomFilter") != 0) {
    report->kind = "other";
  } else if (!elh_block_is_claimed(block.data, block.size)) {
    if (!report->kind) report->kind = sst_filter_kind(block);
  } else if (elh_filter_init(&filter, block.data, block.size, NULL, false,
                             NULL) != ELH_OK ||
             elh_filter_inspect(block.data, block.size, &info, NULL) !=
                 ELH_OK) {
    report->kind = "unreadable";
  } else {
    if (!report->kind) report->kind = "elh";
    bool learned = info.plan.count > 0;
    bool shows_learned = report->learned_blocks > 0;
    if (learned != shows_learned ? learned : info.keys >= report->shown.keys)
      report->shown = info;
    report->learned_blocks += learned;
    report->keys += info.keys;
    report->false_positives += info.fpr * (double)info.keys;
  }
}

static bool is_elh(const file_report *r) { return strcmp(r->kind, "elh") == 0; }
static double bits_per_key(const file_report *r) {
  return 8 * (double)r->bytes / (double)r->facts.filter_entries;
}
static double expected_fpr(const file_report *r) {
  return r->false_positives / (double)r->keys;
}

static void print_row(const file_report *r) {
  char plan[ELH_PLAN_TEXT_SIZE];
  print_escaped(stdout, (elh_key){r->name, strlen(r->name)});
  printf("%*s", 13 - (int)elh_min(strlen(r->name), 12), "");
  print_escaped(stdout, (elh_key){r->facts.family, strlen(r->facts.family)});
  printf("%*s%10llu  ", 14 - (int)elh_min(strlen(r->facts.family), 13), "",
         (unsigned long long)r->facts.entries);
  if (is_elh(r)) {
    printf("elh %-8s %8.2f %8.3g%%  %s", elh_layout_name(r->shown.layout),
           bits_per_key(r), 100 * expected_fpr(r),
           elh_plan_format(&r->shown.plan, plan));
    if (r->learned_blocks == 0)
      printf(": %s", elh_reason_text(r->shown.reason));
    if (r->learned_blocks > 0 && r->blocks > 1)
      printf(" (%zu of %zu partitions learned)", r->learned_blocks, r->blocks);
  } else if (isfinite(bits_per_key(r))) {
    printf("%-12s %8.2f", r->kind, bits_per_key(r));
  } else {
    fputs(r->kind, stdout);
  }
  putchar('\n');
}

static void write_row(json *j, const file_report *r) {
  char plan[ELH_PLAN_TEXT_SIZE];
  json_open(j, NULL, '{');
  json_text(j, "file", r->name);
  json_text(j, "column_family", r->facts.family);
  json_count(j, "entries", r->facts.entries);
  json_text(j, "filter", r->kind);
  json_count(j, "blocks", r->blocks);
  json_count(j, "filter_bytes", r->bytes);
  json_number(j, "bits_per_key", bits_per_key(r));
  if (is_elh(r)) {
    json_text(j, "layout", elh_layout_name(r->shown.layout));
    json_text(j, "plan", elh_plan_format(&r->shown.plan, plan));
    json_text(j, "reason", elh_reason_text(r->shown.reason));
    json_number(j, "entropy",
                r->learned_blocks > 0 ? r->shown.entropy : (double)NAN);
    json_count(j, "learned_blocks", r->learned_blocks);
    json_number(j, "expected_false_positive_rate", expected_fpr(r));
  }
  json_close(j, '}');
}

static char **list_files(const char *path) {
  if (!is_directory(path)) {
    char **paths = allocate(2, sizeof *paths);
    paths[0] = format_text("%s", path);
    return paths;
  }
  char **paths = sst_list(path);
  char *current = format_text("%s/CURRENT", path);
  if (!paths[0] && access(current, F_OK) != 0)
    fatal("%s: not a RocksDB database, and no .sst files", path);
  free(current);
  return paths;
}

int run_inspect(int argc, char **argv) {
  static const struct option options[] = {
      {"json", no_argument, NULL, 'j'}, {"help", no_argument, NULL, 'h'}, {0}};
  bool as_json = false;
  while (next_option(argc, argv, options, HELP) != -1) as_json = true;
  const char *path = only_operand(argc, argv, "DB_DIR or FILE.sst");
  char **paths = list_files(path);
  json j = {.out = stdout};
  size_t files = 0;
  size_t with_elh = 0;
  size_t failed = 0;
  if (as_json) {
    json_open(&j, NULL, '{');
    json_open(&j, "files", '[');
  }
  for (char **file = paths; *file; file++) {
    const char *slash = strrchr(*file, '/');
    file_report report = {.name = slash ? slash + 1 : *file};
    elh_error error;
    elh_status status =
        sst_read_filters(*file, &report.facts, add_block, &report, &error);
    if (status != ELH_OK) {
      /* Compaction may have removed it since the folder was listed. */
      if (status == ELH_NOT_FOUND && is_directory(path)) continue;
      note("%s: %s", *file, error.message);
      failed++;
      continue;
    }
    if (!report.kind) report.kind = "none";
    with_elh += is_elh(&report);
    if (files++ == 0 && !as_json)
      puts(
          "File         Column family    Entries  Filter       Bits/key  "
          "Expected  Plan");
    if (as_json)
      write_row(&j, &report);
    else
      print_row(&report);
  }
  if (as_json) {
    json_close(&j, ']');
    json_count(&j, "elh_files", with_elh);
    json_count(&j, "other_files", files - with_elh);
    json_count(&j, "unreadable_files", failed);
    json_close(&j, '}');
  } else if (files > 0 || failed == 0) {
    printf("%zu of %zu files have an elh filter.%s\n", with_elh, files,
           with_elh < files
               ? " The others keep what they have until they are compacted."
               : "");
  }
  sst_list_free(paths);
  return failed > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
