/* How many keys a file's filter has, or would have. */
#include <math.h>
#include <stdlib.h>

#include "tools/cli/projection.h"
#include "tools/program/fatal.h"
#include "tools/rocksdb_files/sst_keys.h"

/* Of each level. The other files are taken to be like those that were read. */
enum { FILES_READ = 8, BYTES_READ_OF_A_FILE = 8 << 20 };

/* Only an entry that follows another can be seen to repeat it. */
typedef struct tally {
  const family_settings *settings;
  char *last;
  size_t last_size;
  double followers;
  double added; /* to a filter, by those */
} tally;

static void add_entry(void *context, key_version version) {
  tally *t = context;
  const family_settings *s = t->settings;
  elh_key key = {version.key.data, elh_min(version.key.size, MAX_KEY_BYTES)};
  elh_key last = {t->last, t->last_size};
  if (version.follows) {
    bool has_prefix =
        s->prefix == PREFIX_CAPPED ||
        (s->prefix == PREFIX_FIXED && key.size >= s->prefix_bytes);
    bool is_own_prefix = has_prefix && key.size <= s->prefix_bytes;
    t->followers++;
    t->added +=
        !s->prefixes_only && !is_own_prefix && !elh_key_equal(key, last);
    t->added +=
        has_prefix &&
        !elh_key_equal((elh_key){key.data, elh_min(key.size, s->prefix_bytes)},
                       (elh_key){t->last, elh_min(last.size, s->prefix_bytes)});
  }
  elh_copy(t->last, key.data, key.size);
  t->last_size = key.size;
}

static double entries_in(const table *t) {
  return (double)(t->sst.facts.entries - t->sst.facts.range_deletions);
}

static bool counts_its_own(const table *t) {
  return t->sst.facts.filter_entries > 0 || entries_in(t) < 2;
}

/* A filter's keys for each entry of a file, or NAN. */
static double measure(const table *t, tally *counted) {
  elh_error error;
  double fraction =
      BYTES_READ_OF_A_FILE / fmax((double)t->sst.facts.data_bytes, 1);
  counted->followers = counted->added = 0;
  elh_status status = sst_read_keys(&t->sst, (sst_portion){fraction, 1},
                                    add_entry, counted, &error);
  if (status == ELH_UNSUPPORTED) return NAN;
  if (status != ELH_OK) fatal("%s: %s", t->path, error.message);
  return counted->followers > 0 ? counted->added / counted->followers
                                : (double)NAN;
}

bool count_filter_keys(const family_files *f, double *keys) {
  tally counted = {&f->settings, allocate(MAX_KEY_BYTES, 1), 0, 0, 0};
  family_settings whole_keys = {0};
  bool unknown_prefix = f->settings.prefix == PREFIX_UNKNOWN;
  if (unknown_prefix) counted.settings = &whole_keys;
  bool sure = true;
  size_t read = 0;
  double sum = 0;
  for (size_t i = 0; i < f->count; i++) {
    const table *t = &f->tables[i];
    if (i > 0 && t[-1].live->level != t->live->level) sum = (double)(read = 0);
    uint64_t own = t->sst.facts.filter_entries;
    keys[i] = own > 0 ? (double)own : entries_in(t);
    if (counts_its_own(t)) continue;
    double each = sum / FILES_READ;
    if (read < FILES_READ) {
      each = measure(t, &counted);
      sure &= !isnan(each) && !unknown_prefix;
      if (isnan(each)) each = 1;
      sum += each;
      read++;
    }
    keys[i] = ceil(1 + (keys[i] - 1) * each);
  }
  free(counted.last);
  return sure;
}
