#include "tools/cli/memtable_advice.h"

/* Under this, a skip list is mostly in the CPU's cache. */
enum { SMALL_BUFFER = 8 << 20, LARGE_VALUE = 1024 };

static bool has_large_values(const family_files *f) {
  double bytes = 0;
  double entries = 0;
  for (const table *t = f->tables; t < f->tables + f->count; t++) {
    bytes += (double)t->sst.facts.raw_value_bytes;
    entries += (double)t->sst.facts.entries;
  }
  return bytes > LARGE_VALUE * entries;
}

memtable_advice advise_memtable(const family_files *f, bool offered) {
  const family_settings *s = &f->settings;
  if (!offered)
    return (memtable_advice){.verdict =
                                 "elh has no memtable for this RocksDB."};
  if (s->memtable == MEMTABLE_ELH)
    return (memtable_advice){.verdict = "It has elh's memtable already."};
  if (s->memtable == MEMTABLE_OTHER) {
    return (memtable_advice){.verdict =
                                 "It has chosen a memtable of its own, so "
                                 "measure before you change that."};
  }
  memtable_advice a = {
      true,
      "elh's makes scattered writes, and reads of recent ones, quicker.",
      {0}};
  const char **limit = a.limits;
  if (s->write_buffer_bytes > 0 && s->write_buffer_bytes < SMALL_BUFFER)
    *limit++ =
        "With a write buffer under 8 MB, expect a tenth or two. A larger one "
        "gains more.";
  if (f->family->order == ORDER_UNKNOWN) {
    *limit++ =
        "Its comparator isn't RocksDB's own, so every comparison stays a call. "
        "Gets are indexed only if its "
        "CanKeysWithDifferentByteContentsBeEqual() returns false.";
  }
  if (has_large_values(f))
    *limit++ =
        "Its values average over 1 KB, so a memtable holds few, and gains "
        "little.";
  if (s->has_insert_hints)
    *limit++ =
        "Its insert hints suggest that keys come in order, and those gain "
        "little.";
  return a;
}

void print_memtable_advice(const memtable_advice *a) {
  printf("  Memtable: %s\n", a->verdict);
  if (a->advised) puts("  Use  memtable_factory=elh");
  for (const char *const *limit = a->limits; *limit; limit++)
    printf("  %s\n", *limit);
}

void write_memtable_advice(json *j, const memtable_advice *a) {
  json_open(j, "memtable", '{');
  json_bool(j, "gains", a->advised);
  json_text(j, "option_string", a->advised ? "memtable_factory=elh" : NULL);
  json_text(j, "advice", a->verdict);
  json_open(j, "limits", '[');
  for (const char *const *limit = a->limits; *limit; limit++)
    json_text(j, NULL, *limit);
  json_close(j, ']');
  json_close(j, '}');
}
