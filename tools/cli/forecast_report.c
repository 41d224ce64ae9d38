#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "elh/filter.h"
#include "tools/cli/cli.h"
#include "tools/cli/forecast.h"

static bool gains(const forecast *f) { return f->gain <= GAIN_FIRST_FILTER; }

/* For the caller to free, as are the verdict's. */
static char *option_string(const forecast *f, double budget) {
  char id[32] = "elh";
  if (budget != elh_filter_defaults().bits_per_key)
    snprintf(id, sizeof id, "elh:%g", budget);
  return f->near_misses ? format_text("filter_policy={id=%s;hashing=whole}", id)
                        : format_text("filter_policy=%s", id);
}

static char *verdict(const forecast *f) {
  static const char *const plain[] = {
      [GAIN_UNKNOWN] =
          "The present filter is another policy's, whose accuracy is unknown.",
      [GAIN_NONE_NO_FILES] = "Nothing to gain yet: there are no SST files.",
      [GAIN_NONE_NO_READS] =
          "Nothing to gain: the missing keys lie outside every file, so no "
          "filter is asked.",
      [GAIN_NONE_ALREADY] = "Nothing to gain: these files have elh's filters.",
      [GAIN_NONE_AS_GOOD] =
          "Nothing to gain: in this memory, elh would waste about as many "
          "reads."};
  if (!gains(f)) return format_text("%s", plain[f->gain]);
  return format_text(f->gain == GAIN_FIRST_FILTER
                         ? "There is no filter now. For that memory, elh would "
                           "waste %.0f times fewer reads."
                         : "elh would waste %.1f times fewer reads in the same "
                           "memory.",
                     f->now.wasted / f->equal_memory.wasted);
}

static void print_outcome(const char *label, const char *setting, outcome o) {
  char size[SIZE_TEXT_BYTES];
  printf("  %-16s %-14s %11s ", label, setting, size_text(o.bytes, size));
  if (isnan(o.wasted)) {
    printf("%14s\n", "unknown");
  } else {
    printf("%14.2f\n", o.wasted);
  }
}

static void print_elh(const char *label, outcome o) {
  char setting[32];
  snprintf(setting, sizeof setting, "elh:%g", o.budget);
  if (!isnan(o.budget)) print_outcome(label, setting, o);
}

void print_forecast(const forecast *f) {
  fputs("Column family ", stdout);
  print_escaped(stdout, (elh_key){f->family, strlen(f->family)});
  printf(": %" PRIu64 " entries, %zu files, %zu sorted runs\n", f->entries,
         f->files, f->runs);
  if (f->files > 0) {
    printf("  %-16s %-14s %11s %14s\n", "", "Filter", "Memory", "Wasted reads");
    print_outcome("now", f->kinds, f->now);
    print_elh(f->now.bytes > 0 ? "equal memory" : "with a filter",
              f->equal_memory);
    print_elh("equal accuracy", f->equal_accuracy);
  }
  char *text = verdict(f);
  printf("  %s\n", text);
  free(text);
  if (f->files == 0) return;
  if (gains(f)) {
    text = option_string(f, f->equal_memory.budget);
    printf("  Use  %s\n", text);
    free(text);
  }
  printf("  %s\n", f->learning);
  if (f->prefixes_only)
    puts(
        "  These filters hold prefixes, so the figures are for missing "
        "prefixes.");
  if (f->spans_assumed)
    puts(
        "  The keys' order is unknown, so each sorted run is taken to span "
        "them all.");
}

static void write_outcome(json *j, const char *name, const forecast *f,
                          const outcome *o) {
  if (isnan(o->budget)) {
    json_text(j, name, NULL);
    return;
  }
  json_open(j, name, '{');
  json_count(j, "memory_bytes", (uint64_t)llround(o->bytes));
  json_number(j, "bits_per_key", o->budget);
  json_number(j, "wasted_reads_per_1000", o->wasted);
  if (o == &f->now) {
    json_text(j, "filters", f->kinds);
  } else {
    char *text = option_string(f, o->budget);
    json_text(j, "option_string", text);
    free(text);
  }
  json_close(j, '}');
}

void write_forecast(json *j, const forecast *f) {
  json_open(j, NULL, '{');
  json_text(j, "name", f->family);
  json_count(j, "files", f->files);
  json_count(j, "sorted_runs", f->runs);
  json_count(j, "entries", f->entries);
  json_bool(j, "misses_assumed", !f->own_misses);
  json_bool(j, "spans_assumed", f->spans_assumed);
  json_bool(j, "prefixes_only", f->prefixes_only);
  write_outcome(j, "now", f, &f->now);
  write_outcome(j, "equal_memory", f, &f->equal_memory);
  write_outcome(j, "equal_accuracy", f, &f->equal_accuracy);
  json_bool(j, "gains", gains(f));
  char *text = verdict(f);
  json_text(j, "advice", text);
  free(text);
  json_bool(j, "learning_adds_speed", f->learning_helps);
  json_close(j, '}');
}
