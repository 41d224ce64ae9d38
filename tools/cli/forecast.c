/* A Get of a missing key asks each file whose range holds it, so the reads that
 * it wastes are the sum over files of the share of missing keys in that range,
 * times the filter's rate. elh's rates come from the plugin's own allotment and
 * sizing, applied to the sorted runs as they stand. */
#include "tools/cli/forecast.h"

#include <math.h>
#include <stdlib.h>

#include "filter/sharing/allotment.h"
#include "filter/sizing.h"
#include "tools/files/sst_filter.h"
#include "tools/program/fatal.h"

/* Past this many bytes, a filter is read only if it is unlike those before. */
enum { FILTER_BYTES_READ = 128 << 20, FILTERS_READ_OF_A_KIND = 4 };
enum { PARTITION_KEYS = 3000, USUAL_BITS = 10, MOST_BITS = 30 };
/* The forecast's own error. */
static const double LEAST_GAIN = 1.25;

typedef struct file_model {
  const table *table;
  size_t level;
  double keys;  /* in its filter, or that would be */
  double share; /* of the missing keys, that fall in its range */
  bool partitioned;
  bool unfiltered; /* and would stay so */
} file_model;

typedef struct model {
  file_model *files;
  size_t count;
  family_settings settings;
} model;

/* The probes below a key, or also at it. */
static size_t rank(const key_set *probes, elh_key key, bool at) {
  size_t low = 0;
  for (size_t high = probes->count; low < high;) {
    size_t middle = (low + high) / 2;
    if (compare_keys(probes->keys[middle], key) < (at ? 1 : 0)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

static elh_key bound(const table *t, bool upper) {
  return without_last(upper ? t->live->largest : t->live->smallest,
                      t->sst.facts.timestamp_bytes);
}

static double share_in(const table *t, key_order order, const key_set *probes) {
  bool reversed = order == ORDER_REVERSED;
  size_t below = rank(probes, bound(t, reversed), false);
  size_t up_to = rank(probes, bound(t, !reversed), true);
  return up_to > below ? (double)(up_to - below) / (double)probes->count : 0;
}

static void share_by_size(model *m) {
  for (size_t first = 0, end = 0; first < m->count; first = end) {
    double keys = 0;
    size_t level = m->files[first].level;
    do {
      keys += m->files[end++].keys;
    } while (end < m->count && level > 0 && m->files[end].level == level);
    for (size_t i = first; i < end; i++)
      m->files[i].share = m->files[i].keys / fmax(keys, 1);
  }
}

static model model_of(const family_files *f, key_order order,
                      const key_set *probes) {
  model m = {allocate(f->count + 1, sizeof *m.files), f->count, f->settings};
  for (size_t i = 0; i < f->count; i++) {
    const table *t = &f->tables[i];
    const sst_facts *facts = &t->sst.facts;
    uint64_t keys = facts->filter_entries > 0
                        ? facts->filter_entries
                        : facts->entries - facts->range_deletions;
    m.files[i] = (file_model){
        t,
        t->live->level,
        (double)keys,
        order == ORDER_UNKNOWN || keys == 0 ? 0 : share_in(t, order, probes),
        facts->partitioned,
        goes_without_filter(f, t)};
  }
  if (order == ORDER_UNKNOWN) share_by_size(&m);
  return m;
}

/* Filters of one level and one density are taken to be alike. */
typedef struct likeness {
  size_t level;
  long density;
  size_t read;
  double fpr_sum;
} likeness;

typedef struct rates {
  likeness *seen;
  size_t count;
  uint64_t bytes_read;
} rates;

static void note_kind(forecast *result, const char *kind) {
  char *kinds = result->kinds;
  for (const char *at = kinds; *at; at += strcspn(at, "+"), at += *at == '+') {
    if (bytes_are((elh_key){at, strcspn(at, "+")}, kind)) return;
  }
  size_t used = strlen(kinds);
  snprintf(kinds + used, sizeof result->kinds - used, "%s%s", used ? "+" : "",
           kind);
}

static double rate_of(rates *r, const table *t, double keys, forecast *result) {
  uint64_t bytes = t->sst.facts.filter_bytes;
  long density = lround(32 * (double)bytes / fmax(keys, 1));
  size_t i = 0;
  while (i < r->count &&
         (r->seen[i].level != t->live->level || r->seen[i].density != density))
    i++;
  if (i == r->count) {
    r->seen = make_room(r->seen, r->count++, sizeof *r->seen);
    r->seen[i] = (likeness){t->live->level, density, 0, 0};
  }
  likeness *like = &r->seen[i];
  if (r->bytes_read > FILTER_BYTES_READ && like->read >= FILTERS_READ_OF_A_KIND)
    return like->fpr_sum / (double)like->read;
  sst_filter filter;
  elh_error error;
  if (sst_read_filter(&t->sst, &filter, &error) != ELH_OK)
    fatal("%s: %s", t->path, error.message);
  if (keys > 0) note_kind(result, filter.kind);
  r->bytes_read += bytes;
  like->read++;
  like->fpr_sum += filter.fpr;
  return filter.fpr;
}

static void measure_present(const family_files *f, const model *m,
                            forecast *result) {
  rates r = {0};
  double filtered_keys = 0;
  for (size_t i = 0; i < f->count; i++) {
    const table *t = &f->tables[i];
    const file_model *file = &m->files[i];
    result->entries += t->sst.facts.entries;
    result->runs += file->level == 0 || i == 0 || file[-1].level != file->level;
    result->prefixes_only |=
        t->sst.facts.prefixes_only && t->sst.facts.filter_bytes > 0;
    result->now.bytes += (double)t->sst.facts.filter_bytes;
    result->now.wasted +=
        1000 * file->share * rate_of(&r, t, file->keys, result);
    filtered_keys += file->unfiltered ? 0 : file->keys;
  }
  result->now.budget = 8 * result->now.bytes / fmax(filtered_keys, 1);
  free(r.seen);
}

static size_t book_level(const file_model *file) {
  return elh_min(file->level, ELH_LEVELS - 1);
}

/* Writes each run anew, from the smallest, and gives its bits a key: in `bits`
 * by file. */
static void allot(const model *m, double budget, double *bits) {
  elh_books books = {0};
  for (const file_model *file = m->files; file < m->files + m->count; file++)
    books.live[book_level(file)].keys +=
        file->unfiltered ? 0 : (uint64_t)file->keys;
  for (size_t level = 0; level < ELH_LEVELS; level++)
    books.live[level].bits =
        (uint64_t)(budget * (double)books.live[level].keys);
  elh_request request = {.budget = budget,
                         .from_census = m->settings.filters_get_closed};
  for (size_t i = 0; i < m->count; i++) {
    size_t level = book_level(&m->files[i]);
    if (m->settings.fifo) {
      bits[i] = budget;
    } else if (level > 0 && i > 0 && level == request.level) {
      bits[i] = bits[i - 1];
    } else {
      elh_holding *held = &books.live[level];
      request.level = level;
      request.keys = level == 0 ? (uint64_t)m->files[i].keys : held->keys;
      if (level == 0 || i == 0) request.flush_keys = (uint64_t)m->files[i].keys;
      bits[i] = elh_allot(&books, &request);
      held->bits = (uint64_t)((double)held->bits +
                              (bits[i] - budget) * (double)request.keys);
    }
  }
}

static int compare_openings(const file_model *a, const file_model *b) {
  return memcmp(a->table->sst.facts.opening, b->table->sst.facts.opening,
                SST_OPENING_BYTES);
}

static int by_opening_then_level(const void *left, const void *right) {
  const file_model *a = left;
  const file_model *b = right;
  int order = compare_openings(a, b);
  return order ? order : (a->table > b->table) - (a->table < b->table);
}

/* A census knows only the files written since the database was opened. Restarts
 * are taken to go on as they have, so each opening's files share by themselves.
 * REQUIRES: under a census, the files are sorted by opening. */
static void allot_by_opening(const model *m, double budget, double *bits) {
  for (size_t first = 0, end = 0; first < m->count; first = end) {
    while (end < m->count &&
           (!m->settings.filters_get_closed ||
            compare_openings(&m->files[first], &m->files[end]) == 0))
      end++;
    allot(&(model){m->files + first, end - first, m->settings}, budget,
          bits + first);
  }
}

static outcome under_elh(const model *m, double budget) {
  outcome result = {budget, 0, 0};
  elh_filter_options options = elh_filter_defaults();
  options.bits_per_key = budget;
  elh_sizing sizing;
  elh_sizing_init(&sizing, &options, false);
  double *bits = allocate(m->count + 1, sizeof *bits);
  allot_by_opening(m, budget, bits);
  for (size_t i = 0; i < m->count; i++) {
    const file_model *file = &m->files[i];
    double fpr = 1;
    if (!file->unfiltered && file->keys > 0) {
      double blocks = file->partitioned ? ceil(file->keys / PARTITION_KEYS) : 1;
      size_t keys = (size_t)(file->keys / blocks);
      elh_choice block = elh_sizing_choose(
          &sizing, keys, sizing.ops->size(keys, bits[i]), false);
      result.bytes += file->keys * (double)block.size / (double)keys;
      fpr = block.shape.fpr;
    }
    result.wasted += 1000 * file->share * fpr;
  }
  free(bits);
  return result;
}

/* The least budget, in tenths of a bit, that wastes no more reads than now, or
 * that takes more memory. */
static int least_tenths(const model *m, outcome now, bool by_memory) {
  int low = 10;
  for (int high = 10 * MOST_BITS; low < high;) {
    int middle = (low + high) / 2;
    outcome o = under_elh(m, middle / 10.0);
    if (by_memory ? o.bytes > now.bytes : o.wasted <= now.wasted) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

/* Stock filters round their sizes up, so a whole number that is near is most
 * likely the present setting. */
static double budget_for_equal_memory(const model *m, outcome now) {
  double whole = round(now.budget);
  if (whole >= 1 && fabs(now.budget - whole) <= 0.025 * whole) return whole;
  return fmax((least_tenths(m, now, true) - 1) / 10.0, 1);
}

static gain judge(const forecast *f) {
  if (f->files == 0) return GAIN_NONE_NO_FILES;
  if (isnan(f->now.wasted)) return GAIN_UNKNOWN;
  if (f->now.wasted == 0) return GAIN_NONE_NO_READS;
  if (f->now.bytes == 0) return GAIN_FIRST_FILTER;
  if (f->now.wasted >= LEAST_GAIN * f->equal_memory.wasted)
    return GAIN_FEWER_READS;
  return strcmp(f->kinds, "elh") == 0 ? GAIN_NONE_ALREADY : GAIN_NONE_AS_GOOD;
}

forecast make_forecast(const family_files *f, key_order order,
                       const key_set *probes) {
  if (probes->count == 0) order = ORDER_UNKNOWN;
  forecast result = {.family = f->family->name,
                     .files = f->count,
                     .spans_assumed = order == ORDER_UNKNOWN};
  model m = model_of(f, order, probes);
  measure_present(f, &m, &result);
  if (m.settings.filters_get_closed)
    qsort(m.files, m.count, sizeof *m.files, by_opening_then_level);
  bool filtered = result.now.bytes > 0;
  result.equal_memory = under_elh(
      &m, filtered ? budget_for_equal_memory(&m, result.now) : USUAL_BITS);
  result.equal_accuracy = (outcome){NAN, NAN, NAN};
  if (filtered && result.now.wasted > 0) {
    outcome o = under_elh(&m, least_tenths(&m, result.now, false) / 10.0);
    if (o.wasted <= result.now.wasted) result.equal_accuracy = o;
  }
  result.gain = judge(&result);
  free(m.files);
  return result;
}
