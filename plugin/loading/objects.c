#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for link.h */
#include "plugin/loading/objects.h"

#include <link.h>
#include <string.h>

typedef struct search {
  elh_object_test *test;
  const void *context;
  elh_object object;
} search;

static int visit(struct dl_phdr_info *info, size_t size, void *context) {
  (void)size;
  search *s = context;
  s->object = (elh_object){
      info->dlpi_name ? info->dlpi_name : "", s->object.order + 1,
      (char *)info->dlpi_addr, /* NOLINT(performance-no-int-to-ptr) */
      info->dlpi_phdr, info->dlpi_phnum};
  return s->test(&s->object, s->context);
}

bool elh_find_object(elh_object_test *test, const void *context,
                     elh_object *found) {
  search s = {test, context, {.order = SIZE_MAX}};
  if (!dl_iterate_phdr(visit, &s)) return false;
  *found = s.object;
  return true;
}

bool elh_object_holds(const elh_object *object, const void *address) {
  uintptr_t at = (uintptr_t)address - (uintptr_t)object->base;
  for (size_t i = 0; i < object->part_count; i++) {
    const Elf64_Phdr *part = &object->parts[i];
    if (part->p_type == PT_LOAD && at - part->p_vaddr < part->p_memsz)
      return true;
  }
  return false;
}

/* A program that isn't position-independent has a base of zero. */
static void *at_offset(const elh_object *object, uint64_t offset) {
  /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
  return (void *)((uintptr_t)object->base + offset);
}

/* Of the entries with this tag, the one after `skipped`; or NULL. */
static const Elf64_Dyn *entry_of(const elh_object *object, int64_t tag,
                                 size_t skipped) {
  for (size_t i = 0; i < object->part_count; i++) {
    if (object->parts[i].p_type != PT_DYNAMIC) continue;
    const Elf64_Dyn *entry = at_offset(object, object->parts[i].p_vaddr);
    for (; entry->d_tag != DT_NULL; entry++)
      if (entry->d_tag == tag && skipped-- == 0) return entry;
  }
  return NULL;
}

/* glibc adds the base to most of these in place, and musl to none. */
static const void *table_of(const elh_object *object, int64_t tag) {
  const Elf64_Dyn *entry = entry_of(object, tag, 0);
  if (!entry) return NULL;
  uintptr_t base = (uintptr_t)object->base;
  uint64_t place = entry->d_un.d_ptr;
  return at_offset(object, place >= base ? place - base : place);
}

static const char *text_of(const elh_object *object, int64_t tag,
                           size_t skipped) {
  const Elf64_Dyn *entry = entry_of(object, tag, skipped);
  const char *names = table_of(object, DT_STRTAB);
  return entry && names ? names + entry->d_un.d_val : NULL;
}

const char *elh_object_dependency(const elh_object *object, size_t index) {
  return text_of(object, DT_NEEDED, index);
}

bool elh_object_is_named(const elh_object *object, const void *name) {
  const char *soname = text_of(object, DT_SONAME, 0);
  const char *slash = strrchr(object->path, '/');
  return (soname && strcmp(soname, name) == 0) ||
         (slash && strcmp(slash + 1, name) == 0) ||
         strcmp(object->path, name) == 0;
}

typedef struct span {
  uint32_t first;
  uint32_t end;
} span;

/* The symbols among which a name must be. GNU's hash table leaves out those
 * that are imported, which come first. Without it, all are searched. */
static span span_for(const elh_object *object, const char *name, bool defined) {
  enum { BUCKETS, FIRST_HASHED, FILTER_WORDS, HEADER_WORDS = 4 };
  const uint32_t *table = table_of(object, DT_GNU_HASH);
  if (!table) {
    table = table_of(object, DT_HASH);
    return (span){1, table ? table[1] : 0};
  }
  if (!defined) return (span){1, table[FIRST_HASHED]};
  uint32_t hash = 5381;
  for (; *name; name++) hash = 33 * hash + (uint8_t)*name;
  const uint32_t *buckets =
      table + HEADER_WORDS + 2 * (size_t)table[FILTER_WORDS];
  uint32_t first = table[BUCKETS] > 0 ? buckets[hash % table[BUCKETS]] : 0;
  if (first == 0) return (span){0, 0};
  uint32_t last = first;
  while (!(buckets[table[BUCKETS] + last - table[FIRST_HASHED]] & 1)) last++;
  return (span){first, last + 1};
}

static const Elf64_Sym *find_symbol(const elh_object *object, const char *name,
                                    bool defined) {
  const Elf64_Sym *symbols = table_of(object, DT_SYMTAB);
  const char *names = table_of(object, DT_STRTAB);
  if (!symbols || !names) return NULL;
  for (span s = span_for(object, name, defined); s.first < s.end; s.first++) {
    const Elf64_Sym *symbol = &symbols[s.first];
    if ((symbol->st_shndx != SHN_UNDEF) == defined &&
        strcmp(names + symbol->st_name, name) == 0)
      return symbol;
  }
  return NULL;
}

const Elf64_Sym *elh_object_symbol(const elh_object *object, const char *name) {
  return find_symbol(object, name, true);
}

void *elh_object_address(const elh_object *object, const char *name) {
  const Elf64_Sym *symbol = find_symbol(object, name, true);
  return symbol ? at_offset(object, symbol->st_value) : NULL;
}

bool elh_object_imports(const elh_object *object, const char *name) {
  return find_symbol(object, name, false) != NULL;
}
