#include "tools/rocksdb_files/settings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/program/fatal.h"
#include "tools/program/text.h"
#include "tools/rocksdb_files/folder.h"

/* Drops a comment and the spaces at the end, and undoes RocksDB's escapes. */
static void clean_line(char *line) {
  char *to = line;
  char *end = line;
  for (const char *at = line; *at && !strchr("#\r\n", *at); at++) {
    bool escape = *at == '\\' && at[1];
    at += escape;
    *to = *at;
    if (escape && *at == 'n') *to = '\n';
    if (escape && *at == 'r') *to = '\r';
    if (*to++ != ' ') end = to;
  }
  *end = '\0';
}

/* What follows `start` in the line, or NULL. */
static const char *after(const char *line, const char *start) {
  return strncmp(line, start, strlen(start)) == 0 ? line + strlen(start) : NULL;
}

static void note_prefix(family_settings *f, const char *name) {
  const char *fixed = after(name, "rocksdb.FixedPrefix.");
  const char *capped = after(name, "rocksdb.CappedPrefix.");
  if (fixed || capped) {
    f->prefix = fixed ? PREFIX_FIXED : PREFIX_CAPPED;
    f->prefix_bytes = strtoull(fixed ? fixed : capped, NULL, 10);
  } else if (strcmp(name, "rocksdb.Noop") == 0) {
    f->prefix = PREFIX_CAPPED;
    f->prefix_bytes = SIZE_MAX;
  } else if (*name && strcmp(name, "nullptr") != 0) {
    f->prefix = PREFIX_UNKNOWN;
  }
}

static void note_policy(family_settings *f, const char *text) {
  elh_filter_options options = elh_filter_defaults();
  const char *bits = after(text, "bloomfilter:");
  if (bits) f->asked_bits = strtod(bits, NULL);
  f->names_elh = strstr(text, "elh") &&
                 elh_filter_options_parse(text, &options, NULL) == ELH_OK &&
                 options.bits_per_key > 0;
  f->layout = options.layout;
  if (f->names_elh) f->asked_bits = options.bits_per_key;
}

static void note_version(settings *s, const char *text) {
  char *end = NULL;
  for (size_t i = 0; i < 3; i++, text = end + (*end == '.'))
    s->version[i] = (unsigned)strtoul(text, &end, 10);
}

static void note_setting(family_settings *f, const char *line) {
  f->fifo |= strcmp(line, "compaction_style=kCompactionStyleFIFO") == 0;
  f->filters_for_hits |= strcmp(line, "optimize_filters_for_hits=true") == 0;
  f->partitioned |= strcmp(line, "partition_filters=true") == 0;
  f->decoupled |= strcmp(line, "decouple_partitioned_filters=true") == 0;
  f->prefixes_only |= strcmp(line, "whole_key_filtering=false") == 0;
  f->filters_are_cached |=
      strcmp(line, "cache_index_and_filter_blocks=true") == 0;
  f->pins_level_0 |=
      strcmp(line, "pin_l0_filter_and_index_blocks_in_cache=true") == 0;
  f->pins_level_0 |=
      strstr(line, "unpartitioned_pinning=kFlushedAndSimilar") != NULL;
  f->pins_all |= strstr(line, "unpartitioned_pinning=kAll") != NULL;
  const char *value = after(line, "prefix_extractor=");
  if (value) note_prefix(f, value);
  value = after(line, "filter_policy=");
  if (value) note_policy(f, value);
  value = after(line, "preclude_last_level_data_seconds=");
  if (value) f->tiered = strtoull(value, NULL, 10) > 0;
  value = after(line, "memtable_factory=");
  if (value && !strstr(value, "SkipListFactory"))
    f->memtable = strcmp(value, "elh") == 0 ? MEMTABLE_ELH : MEMTABLE_OTHER;
  value = after(line, "write_buffer_size=");
  if (value) f->write_buffer_bytes = strtoull(value, NULL, 10);
  value = after(line, "memtable_insert_with_hint_prefix_extractor=");
  if (value) f->has_insert_hints = strcmp(value, "nullptr") != 0;
  value = after(line, "metadata_block_size=");
  if (value) f->partition_bytes = strtoull(value, NULL, 10);
}

/* The count of families, if there is none. */
static size_t family_named(const manifest *m, const char *name) {
  size_t i = 0;
  while (i < m->family_count && strcmp(m->families[i].name, name) != 0) i++;
  return i;
}

/* The LOG opens with the options of the first few column families, and the
 * block cache is the first cache among them. */
static void read_caches(const char *folder, const manifest *m, settings *s) {
  enum { MOST_LINES = 20000 };
  static const char HEADING[] = "Options for column family [";
  char *path = format_text("%s/LOG", folder);
  FILE *log = fopen(path, "r");
  free(path);
  char line[1024];
  size_t i = m->family_count;
  uint64_t capacity = 0;
  for (size_t n = 0; log && n < MOST_LINES && fgets(line, sizeof line, log);
       n++) {
    const char *name = strstr(line, HEADING);
    char *end = strrchr(line, ']');
    const char *value = after(line, "    capacity : ");
    if (value) capacity = strtoull(value, NULL, 10);
    value = after(line, "    num_shard_bits : ");
    if (value && i < m->family_count) {
      s->families[i].shard_bytes = capacity >> strtoul(value, NULL, 10) % 64;
      i = m->family_count;
    } else if (name && end > name) {
      *end = '\0';
      i = family_named(m, name + strlen(HEADING));
    }
  }
  if (log) fclose(log);
}

/* A section starts with a line such as [CFOptions "name"]. One that names no
 * column family holds for all. */
static void read_sections(FILE *options, const manifest *m, settings *s) {
  char *buffer = NULL;
  size_t capacity = 0;
  size_t first = 0;
  size_t end = 0;
  while (getline(&buffer, &capacity, options) > 0) {
    char *line = buffer + strspn(buffer, " \t");
    clean_line(line);
    char *name = strchr(line, '"');
    char *name_end = strrchr(line, '"');
    const char *logs = after(line, "wal_dir=");
    const char *version = after(line, "rocksdb_version=");
    if (version) note_version(s, version);
    if (logs && *logs && !s->log_folder) {
      s->log_folder = format_text("%s", logs);
    } else if (line[0] != '[') {
      for (size_t i = first; i < end; i++) note_setting(&s->families[i], line);
    } else if (name != name_end) {
      *name_end = '\0';
      first = family_named(m, name + 1);
      end = first + (first < m->family_count);
      if (first < end) s->families[first].known = true;
    } else {
      first = 0;
      end = m->family_count;
    }
  }
  free(buffer);
}

settings settings_read(const char *folder, const manifest *m) {
  static const char ASSUMED[] = "so RocksDB's default settings are assumed";
  settings s = {.families = allocate(m->family_count, sizeof *s.families)};
  read_caches(folder, m, &s);
  numbered_file *files = list_files(folder, "OPTIONS-", "");
  const numbered_file *newest = NULL;
  for (const numbered_file *file = files; file->path; file++)
    if (file->number > 0) newest = file;
  FILE *options = newest ? fopen(newest->path, "r") : NULL;
  if (!newest) {
    note("%s: there is no OPTIONS file, %s", folder, ASSUMED);
  } else if (!options) {
    note("%s: %s, %s", newest->path, strerror(errno), ASSUMED);
  } else {
    read_sections(options, m, &s);
    fclose(options);
    s.file = format_text("%s", newest->path);
    for (size_t i = 0; i < m->family_count; i++) {
      if (s.families[i].known) continue;
      char *name = escaped_name(m->families[i].name);
      note("%s: it lacks column family \"%s\", %s", newest->path, name,
           ASSUMED);
      free(name);
    }
  }
  free_file_list(files);
  return s;
}

void settings_free(settings *s) {
  free(s->families);
  free(s->log_folder);
  free(s->file);
  *s = (settings){0};
}
