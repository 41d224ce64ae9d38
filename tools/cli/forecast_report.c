#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "elh/filter.h"
#include "tools/cli/cli.h"
#include "tools/cli/forecast.h"

static bool gains(const forecast *f) { return f->gain <= GAIN_MORE_FILTERS; }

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
      [GAIN_NONE_TINY] =
          "Nothing to gain: it has too few keys for its filter to matter.",
      [GAIN_NONE_ALREADY] = "Nothing to gain: these files have elh's filters.",
      [GAIN_NONE_UNDER_WAY] =
          "Nothing to change: it has switched to elh, and gains as its older "
          "files are rewritten.",
      [GAIN_NONE_AS_GOOD] =
          "Nothing to gain: in this memory, elh would waste about as many "
          "reads."};
  char size[SIZE_TEXT_BYTES];
  if (f->gain == GAIN_NONE_FOR_HITS) {
    return format_text(
        "Nothing to gain while optimize_filters_for_hits leaves the last level "
        "with no filter. Without it, elh:%g would waste %.2f reads, in %s.",
        f->all_filtered.budget, f->all_filtered.wasted,
        size_text(f->all_filtered.bytes, size));
  }
  if (!gains(f)) return format_text("%s", plain[f->gain]);
  /* Beyond this the ratio rests on a read or two in a million. */
  double times = f->now.wasted / f->equal_memory.wasted;
  char fewer[40] = "almost no reads";
  if (times < 5000) {
    snprintf(fewer, sizeof fewer, "%.*f times fewer reads", times < 100, times);
  }
  if (f->gain == GAIN_FEWER_READS)
    return format_text("elh would waste %s in the same memory.", fewer);
  char state[64] = "There is no filter now";
  if (f->gain == GAIN_MORE_FILTERS) {
    snprintf(state, sizeof state, "%.0f%% of the keys have no filter now",
             fmin(100 * f->unfiltered, 99));
  }
  return format_text(
      "%s. For that memory, elh would waste %s. Most of that any filter would "
      "gain.",
      state, fewer);
}

enum { MOST_CAVEATS = 10 };

/* Returns how many. */
static size_t caveats(const forecast *f, const char *texts[MOST_CAVEATS]) {
  const struct {
    bool holds;
    const char *text;
  } all[MOST_CAVEATS] = {
      {f->prefixes_only,
       "The filters hold only prefixes, so the figures are for missing "
       "prefixes."},
      {f->spans_assumed, f->no_stored_keys
                             ? "All keys in the files are deleted, so each "
                               "sorted run is taken to span the missing keys."
                             : "The keys' order is unknown, so each sorted run "
                               "is taken to span them all."},
      {f->no_manifest,
       "With no MANIFEST, every file is taken to be live and of one database, "
       "and levels are guessed. Dead files make all the figures too high."},
      {f->ingested,
       "Ingested files neither lend nor borrow bits, so elh gains more once "
       "compactions have rewritten them."},
      {f->tiered,
       "Under preclude_last_level_data_seconds the hot tier borrows no bits, "
       "and the forecast allows for that."},
      {f->cached && gains(f),
       "In a roomy block cache, the filters of deleted files keep the bits "
       "that they borrowed. elh may then waste as many reads as with no "
       "sharing, which is two or three times those shown."},
      {f->settings_assumed,
       "Its OPTIONS are unknown, so the forecast is for RocksDB's defaults."},
      {f->keys_guessed,
       "The filters' keys or prefixes can't be counted, so memory may be off "
       "by a factor of two or more."},
      {f->small_partitions,
       "Partitions this small are padded, so memory may be off by a fifth, and "
       "wasted reads by half."},
      {f->small_files,
       "Files this small are padded, so memory may be off by a fifth, and "
       "wasted reads by half."}};
  size_t count = 0;
  for (size_t i = 0; i < MOST_CAVEATS && f->files > 0; i++)
    if (all[i].holds) texts[count++] = all[i].text;
  return count;
}

#define REMEDY                                                               \
  "set partition_filters=true and index_type=kTwoLevelIndexSearch, or give " \
  "the cache more capacity or fewer num_shard_bits, or write smaller files."

/* NULL if there is none. */
static char *shard_warning(const forecast *f) {
  uint64_t advised = gains(f) || f->switched ? f->advised_bytes : 0;
  uint64_t largest = elh_max(f->cached_bytes, advised);
  uint64_t room = f->shard_bytes / 2; /* as in plugin/cache_room.h */
  if (largest <= room) return NULL;
  char sizes[2][SIZE_TEXT_BYTES];
  size_text((double)largest, sizes[0]);
  size_text((double)f->shard_bytes, sizes[1]);
  if (f->shard_bytes == 0) {
    return format_text(
        "filters of up to %s go in the block cache, whose size can't be known: "
        "there is no LOG here that gives it. If that is over half of a "
        "shard, " REMEDY,
        sizes[0]);
  }
  const char *cut =
      advised > room
          ? " elh would write a smaller one, or none, and gain less than is "
            "shown. "
            "elh run --add-filter and the engines' jars partition it instead."
          : "";
  return format_text(
      "a cached filter %s %s, and a shard of the block cache holds %s. So "
      "%s.%s Under any filter, " REMEDY,
      f->cached_bytes > room ? "takes" : "would take", sizes[0], sizes[1],
      largest > f->shard_bytes ? "every Get that asks it reads it again"
                               : "two that meet there evict each other",
      cut);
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
  printf(": %" PRIu64 " entr%s, %zu file%s, %zu sorted run%s\n", f->entries,
         f->entries == 1 ? "y" : "ies", f->files, plural(f->files), f->runs,
         plural(f->runs));
  if (f->files > 0) {
    printf("  %-16s %-14s %11s %14s\n", "", "Filter", "Memory", "Wasted reads");
    print_outcome("now", f->kinds, f->now);
    bool more = f->now.bytes == 0 ||
                f->equal_memory.bytes > 1.1 * f->now.bytes ||
                f->gain == GAIN_MORE_FILTERS;
    print_elh(more ? "with filters" : "equal memory", f->equal_memory);
    print_elh("equal accuracy", f->equal_accuracy);
  }
  char *text = verdict(f);
  printf("  Filter: %s\n", text);
  free(text);
  if (gains(f) && !f->unserved) {
    text = option_string(f, f->equal_memory.budget);
    printf("  Use  %s\n  %s\n", text, f->learning);
    free(text);
  }
  const char *texts[MOST_CAVEATS];
  for (size_t i = 0, count = caveats(f, texts); i < count; i++)
    printf("  %s\n", texts[i]);
  text = shard_warning(f);
  if (text) printf("  Warning: %s\n", text);
  free(text);
  if (!f->unserved) print_memtable_advice(&f->memtable);
}

/* For the first column family that gains from each. */
static void print_settings(const forecast *filter, bool memtable) {
  puts("  2. Add to each column family's options what is advised for it:");
  printf("       %s%s", memtable ? "memtable_factory=elh" : "",
         memtable && filter ? ";" : "");
  if (filter) {
    char *option = option_string(filter, filter->equal_memory.budget);
    printf("block_based_table_factory={%s}", option);
    free(option);
  }
  printf(
      "\n     With a shared RocksDB, `elh run %s%s-- PROGRAM` needs no "
      "string.\n",
      memtable ? "--memtable " : "",
      filter && filter->gain == GAIN_FIRST_FILTER ? "--add-filter " : "");
}

void print_next_steps(const char *database, const char *options_file,
                      const route *way, const forecast *all, size_t count) {
  const forecast *filter = NULL;
  bool memtable = false;
  for (const forecast *f = all; f < all + count; f++) {
    if (!filter && gains(f)) filter = f;
    memtable |= f->memtable.advised;
  }
  if (!way->exists) printf("\n%s\n", way->advice);
  if (!way->exists || !(filter || memtable)) return;
  if (options_file && way->takes_strings) {
    fputs(
        "\nTo time these settings with elh and without, run this in elh's "
        "source:\n"
        "  scripts/compare --options_file ",
        stdout);
    char *whole = realpath(options_file, NULL);
    print_harmless(stdout, whole ? whole : options_file);
    free(whole);
    putchar('\n');
  }
  printf("\nNext steps\n  1. %s\n", way->advice);
  if (way->takes_strings) {
    print_settings(filter, memtable);
  } else {
    puts(
        "  2. Set state.backend.rocksdb.options-factory: "
        "elh.flink.ElhOptionsFactory");
  }
  fputs(filter
            ? "  3. After the first flush, check:  elh inspect --require-elh "
            : "  3. Once the string is in effect, check:  elh analyze ",
        stdout);
  print_harmless(stdout, database);
  putchar('\n');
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
  json_bool(j, "gains", gains(f) && !f->unserved);
  char *text = verdict(f);
  json_text(j, "advice", text);
  free(text);
  const char *texts[MOST_CAVEATS];
  json_open(j, "caveats", '[');
  for (size_t i = 0, count = caveats(f, texts); i < count; i++)
    json_text(j, NULL, texts[i]);
  json_close(j, ']');
  text = shard_warning(f);
  json_text(j, "warning", text);
  free(text);
  json_bool(j, "learning_adds_speed", f->learning_helps);
  write_memtable_advice(j, &f->memtable);
  json_close(j, '}');
}
