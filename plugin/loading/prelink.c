#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_NOLOAD \
                     */
#include "plugin/loading/prelink.h"

#include <dlfcn.h>
#include <string.h>

typedef struct file {
  char *bytes;
  size_t size;
  const Elf64_Phdr *parts;
  size_t part_count;
} file;

/* The bytes that will be loaded at an address; NULL if the file has none. */
static void *bytes_for(const file *f, uint64_t address) {
  for (const Elf64_Phdr *p = f->parts; p < f->parts + f->part_count; p++) {
    if (p->p_type == PT_LOAD && address - p->p_vaddr < p->p_filesz &&
        p->p_offset + p->p_filesz <= f->size)
      return f->bytes + p->p_offset + (address - p->p_vaddr);
  }
  return NULL;
}

/* 0 if the file has no such entry. */
static uint64_t value_of(const file *f, int64_t tag) {
  for (const Elf64_Phdr *p = f->parts; p < f->parts + f->part_count; p++) {
    const Elf64_Dyn *entry =
        p->p_type == PT_DYNAMIC ? bytes_for(f, p->p_vaddr) : NULL;
    for (; entry && entry->d_tag != DT_NULL; entry++)
      if (entry->d_tag == tag) return entry->d_un.d_val;
  }
  return 0;
}

static bool is_rocksdbs(const char *name) {
  return strstr(name, "rocksdb") || strstr(name, "forstdb");
}

/* In position-independent code, each reference to another library's symbol is a
 * word that takes its address. */
static const char *bind_each(const file *f, int64_t table, int64_t size,
                             const elh_object *host) {
  const Elf64_Sym *symbols = bytes_for(f, value_of(f, DT_SYMTAB));
  const char *names = bytes_for(f, value_of(f, DT_STRTAB));
  Elf64_Rela *references = bytes_for(f, value_of(f, table));
  if (!symbols || !names || !references) return "a whole plugin";
  for (size_t i = 0; i < value_of(f, size) / sizeof *references; i++) {
    Elf64_Rela *reference = &references[i];
    const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(reference->r_info)];
    const char *name = names + symbol->st_name;
    if (symbol->st_shndx != SHN_UNDEF || !is_rocksdbs(name)) continue;
    uint64_t address = (uintptr_t)elh_object_address(host, name);
    void *word = bytes_for(f, reference->r_offset);
    if (!word || (!address && ELF64_ST_BIND(symbol->st_info) != STB_WEAK))
      return name;
    address += (uint64_t)reference->r_addend;
    memcpy(word, &address, sizeof address);
    reference->r_info = 0; /* which every loader passes over */
  }
  return NULL;
}

const char *elh_prelink(void *image, size_t size, const elh_object *host) {
  const Elf64_Ehdr *header = image;
  if (size < sizeof *header || memcmp(image, ELFMAG, SELFMAG) != 0 ||
      header->e_phoff + header->e_phnum * sizeof(Elf64_Phdr) > size)
    return "a whole plugin";
  file f = {image, size, (void *)((char *)image + header->e_phoff),
            header->e_phnum};
  const char *lacking = bind_each(&f, DT_RELA, DT_RELASZ, host);
  if (!lacking) lacking = bind_each(&f, DT_JMPREL, DT_PLTRELSZ, host);
  /* glibc knows it by its path, even with no file. musl unloads nothing. */
  if (!lacking) dlopen(host->path, RTLD_LAZY | RTLD_NOLOAD);
  return lacking;
}
