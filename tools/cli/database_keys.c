#include "tools/cli/database_keys.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/program/fatal.h"
#include "tools/program/progress.h"
#include "tools/program/text.h"
#include "tools/rocksdb_files/folder.h"
#include "tools/rocksdb_files/wal.h"

/* A sample is drawn in shares, each from one file, so that it reads at most
 * that many indexes however large the database is. */
enum { SHARES = 256 };

static const struct limits {
  double whole_keys, whole_bytes; /* up to here, everything is read */
  double keys, bytes;             /* of a sample */
} LIMITS[] = {[READ_A_LITTLE] = {50e3, 16e6, 50e3, 16e6},
              [READ_A_SAMPLE] = {4e6, 512e6, 400e3, 128e6},
              [READ_ALL] = {INFINITY, INFINITY, 0, 0}};

typedef struct deleted_range {
  elh_key start;
  elh_key end;
  uint64_t sequence;
  elh_key reach; /* the last end of this range and those before it */
} deleted_range;

typedef struct reading {
  key_sample sampled;
  key_order order;
  uint64_t first_sequence; /* an ingested file's keys have none of their own */
  deleted_range *ranges;
  size_t range_count;
  key_set bounds;   /* owns the ranges' bytes */
  char *last_key;   /* of the file being read */
  size_t last_size; /* SIZE_MAX before its first */
  bool rose, fell;
} reading;

/* In reversed order a range runs from its end to its start, and holds the
 * other one of its bounds. Ranges are kept in the order of bytes. */
static void add_range(void *context, elh_key start, elh_key end,
                      uint64_t sequence) {
  reading *r = context;
  key_set_add(&r->bounds, start.data, start.size);
  key_set_add(&r->bounds, end.data, end.size);
  const elh_key *bounds = r->bounds.keys + r->bounds.count - 2;
  bool reversed = r->order == ORDER_REVERSED;
  r->ranges = make_room(r->ranges, r->range_count, sizeof *r->ranges);
  r->ranges[r->range_count++] =
      (deleted_range){.start = bounds[reversed],
                      .end = bounds[!reversed],
                      .sequence = elh_max(sequence, r->first_sequence)};
}

static int by_start(const void *a, const void *b) {
  return elh_key_compare(((const deleted_range *)a)->start,
                         ((const deleted_range *)b)->start);
}

static void sort_ranges(reading *r) {
  if (r->range_count == 0) return;
  qsort(r->ranges, r->range_count, sizeof *r->ranges, by_start);
  elh_key reach = r->ranges[0].end;
  for (size_t i = 0; i < r->range_count; i++) {
    if (elh_key_compare(r->ranges[i].end, reach) > 0) reach = r->ranges[i].end;
    r->ranges[i].reach = reach;
  }
}

static bool is_in_deleted_range(const reading *r, key_version v) {
  bool reversed = r->order == ORDER_REVERSED;
  size_t low = 0;
  for (size_t high = r->range_count; low < high;) {
    size_t middle = (low + high) / 2;
    int order = elh_key_compare(r->ranges[middle].start, v.key);
    if (order < 0 || (order == 0 && !reversed)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  while (low-- > 0 && elh_key_compare(v.key, r->ranges[low].reach) <= 0) {
    int order = elh_key_compare(v.key, r->ranges[low].end);
    if ((order < 0 || (order == 0 && reversed)) &&
        v.sequence < r->ranges[low].sequence)
      return true;
  }
  return false;
}

static void add_key(void *context, key_version version) {
  reading *r = context;
  if (version.key.size > MAX_KEY_BYTES)
    fatal("a key is over the limit of 1 MiB");
  version.sequence = elh_max(version.sequence, r->first_sequence);
  version.deleted |= is_in_deleted_range(r, version);
  key_sample_add(&r->sampled, version);
}

static void add_sorted_key(void *context, key_version version) {
  reading *r = context;
  add_key(r, version);
  if (r->order != ORDER_UNKNOWN) return;
  if (r->last_size != SIZE_MAX) {
    int step =
        elh_key_compare(version.key, (elh_key){r->last_key, r->last_size});
    r->rose |= step > 0;
    r->fell |= step < 0;
  }
  elh_copy(r->last_key, version.key.data, version.key.size);
  r->last_size = version.key.size;
}

static void find_ranges(reading *r, const char *folder, const family_files *f) {
  for (const table *t = f->tables; t < f->tables + f->count; t++) {
    elh_error error;
    r->first_sequence = t->live->first_sequence;
    if (sst_read_range_deletions(&t->sst, add_range, r, &error) != ELH_OK)
      fatal("%s: %s", t->path, error.message);
  }
  r->first_sequence = 0;
  /* The pass for keys reports a failure. */
  if (folder)
    read_unflushed(folder, f->family, (write_visitors){NULL, add_range, r},
                   NULL);
  if (r->order == ORDER_UNKNOWN && r->range_count > 0) {
    char *name = escaped_name(f->family->name);
    note(
        "%s: its comparator is unknown, so keys in deleted ranges count as "
        "stored",
        name);
    free(name);
    r->range_count = 0;
  }
  sort_ranges(r);
}

/* Returns false if this build can't read the file's keys. */
static bool read_table(reading *r, const table *t, sst_portion portion) {
  elh_error error;
  r->first_sequence = t->live->first_sequence;
  r->last_size = SIZE_MAX;
  elh_status status =
      sst_read_keys(&t->sst, portion, add_sorted_key, r, &error);
  if (status == ELH_UNSUPPORTED) {
    note("%s: %s, so the keys of such files are left out", t->path,
         error.message);
  } else if (status != ELH_OK) {
    fatal("%s: %s", t->path, error.message);
  }
  return status == ELH_OK;
}

static double fraction_in_a_share(const sst_facts *facts, struct limits most) {
  double fraction = fmin(most.keys / (double)(facts->entries + 1),
                         most.bytes / (double)(facts->data_bytes + 1));
  return fraction / SHARES;
}

/* False if some are left out. */
static bool read_log_keys(reading *r, const char *folder, const family *f) {
  elh_error error;
  if (read_unflushed(folder, f, (write_visitors){add_key, NULL, r}, &error) ==
      ELH_OK)
    return true;
  note("%s: %s, so some keys that aren't flushed are left out", folder,
       error.message);
  return false;
}

/* A checkpoint or a backup has its logs with it, whatever its OPTIONS say. */
const char *find_logs(const char *database, const snapshot *s) {
  const char *other = s->settings.log_folder;
  numbered_file *own = list_files(database, "", ".log");
  bool has_own = false;
  for (const numbered_file *log = own; log->path; log++)
    has_own |= log->number > 0;
  free_file_list(own);
  if (has_own || !other) return database;
  if (access(other, R_OK | X_OK) != 0) {
    note("wal_dir %s: %s, so keys that aren't flushed are left out", other,
         strerror(errno));
    return NULL;
  }
  note("keys that aren't flushed are read from wal_dir %s", other);
  return other;
}

key_sample sample_family(const char *folder, const family_files *f,
                         thoroughness how, key_order *order) {
  double entries = 0;
  double deletions = 0;
  double bytes = 0;
  for (const table *t = f->tables; t < f->tables + f->count; t++) {
    entries += (double)t->sst.facts.entries;
    deletions += (double)t->sst.facts.deletions;
    bytes += (double)t->sst.facts.data_bytes;
  }
  struct limits most = LIMITS[how];
  bool whole = entries <= most.whole_keys && bytes <= most.whole_bytes;
  bool exact = whole && how != READ_A_LITTLE;
  reading r = {.sampled = key_sample_start(),
               .order = f->family->order,
               .last_key = allocate(MAX_KEY_BYTES, 1)};
  if (exact) find_ranges(&r, folder, f);
  bool logged = !exact || !folder || read_log_keys(&r, folder, f->family);
  double due = 0.5;
  for (size_t i = 0, failures = 0; i < f->count && failures < 3; i++) {
    const sst_facts *facts = &f->tables[i].sst.facts;
    due += SHARES * (double)facts->entries / fmax(entries, 1);
    sst_portion portion =
        whole ? SST_WHOLE
              : (sst_portion){fraction_in_a_share(facts, most), (uint64_t)due};
    due -= floor(due);
    if (portion.times > 0 && !read_table(&r, &f->tables[i], portion)) {
      whole = false;
      failures++;
    }
    show_progress("reading the keys of file %zu of %zu", i + 1, f->count);
  }
  end_progress();
  key_sample_finish(&r.sampled);
  if (!logged) key_sample_extend(&r.sampled, 0);
  /* As RocksDB estimates it: a deletion cancels itself and one other entry. */
  if (!whole)
    key_sample_extend(&r.sampled, (uint64_t)fmax(entries - 2 * deletions, 0));
  if (r.rose != r.fell) r.order = r.rose ? ORDER_BYTES : ORDER_REVERSED;
  if (order) *order = r.order;
  free(r.last_key);
  free(r.ranges);
  key_set_free(&r.bounds);
  return r.sampled;
}
