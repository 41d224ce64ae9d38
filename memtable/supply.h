/* Where a tree's pages and nodes come from: replaced pages, or the pool. */
#ifndef ELH_MEMTABLE_SUPPLY_H
#define ELH_MEMTABLE_SUPPLY_H

#include "memtable/page.h"

enum { ELH_PAGE_SIZES = 3, ELH_SPARE_LISTS = 6 };

/* Zero, with `pool` set, is a new one. Thread-safe, with no lock. */
typedef struct elh_supply {
  elh_pool *pool;
  /* Replaced leaf pages, in several lists so that writers seldom meet. */
  struct {
    char apart[ELH_CACHE_LINE - ELH_PAGE_SIZES * sizeof(void *)];
    _Atomic(elh_page *) pages[ELH_PAGE_SIZES];
  } spares[ELH_SPARE_LISTS];
  char apart[ELH_CACHE_LINE];
  elh_slab pages[ELH_PAGE_SIZES];
  elh_slab nodes;
} elh_supply;

/* Each gives NULL if memory ran out. A page has room for `count` items, and may
 * hold anything but pins. A new page and a node are zeroed. */
elh_page *elh_supply_page(elh_supply *supply, size_t count, size_t list);
elh_node *elh_supply_node(elh_supply *supply);
elh_page *elh_supply_new_page(elh_supply *supply, size_t count);

/* The page is used again once it has no pins. */
void elh_supply_give_back(elh_supply *supply, size_t list, elh_page *page);

#endif
