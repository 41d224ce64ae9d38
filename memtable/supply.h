/* Where a tree's pages and nodes come from: replaced pages, a stock that was
 * set aside, or the pool. */
#ifndef ELH_MEMTABLE_SUPPLY_H
#define ELH_MEMTABLE_SUPPLY_H

#include "memtable/page.h"

enum { ELH_PAGE_SIZES = 3, ELH_SPARE_LISTS = 6, ELH_LARGEST_BATCH = 64 };

/* Zero, with `pool` set, is a new one. Thread-safe, with no lock. */
typedef struct elh_supply {
  elh_pool *pool;
  /* Replaced leaf pages, in several lists so that writers seldom meet. */
  struct {
    char apart[ELH_CACHE_LINE - ELH_PAGE_SIZES * sizeof(void *)];
    _Atomic(elh_page *) pages[ELH_PAGE_SIZES];
  } spares[ELH_SPARE_LISTS];
  char apart[ELH_CACHE_LINE];
  elh_shelf pages[ELH_PAGE_SIZES];
  elh_shelf nodes;
} elh_supply;

/* All that a batch of inserts into leaves can need: for each, two of the
 * largest pages and a node. Zero is an empty one. One thread uses it at a time.
 */
typedef struct elh_stock {
  bool only; /* its user is a reader, and may not allocate */
  size_t page_count;
  size_t node_count;
  elh_page *pages[2 * ELH_LARGEST_BATCH];
  elh_node *nodes[ELH_LARGEST_BATCH];
} elh_stock;

/* False if memory ran out. */
bool elh_supply_restock(elh_supply *supply, elh_stock *stock, size_t inserts);

/* Each gives NULL if memory ran out, and can't given a stock. A page has room
 * for `count` items, and may hold anything but pins. A new page and a node are
 * zeroed. */
elh_page *elh_supply_page(elh_supply *supply, size_t count, size_t list,
                          elh_stock *stock);
elh_node *elh_supply_node(elh_supply *supply, elh_stock *stock);
elh_page *elh_supply_new_page(elh_supply *supply, size_t count);

/* The page is used again once it has no pins. */
void elh_supply_give_back(elh_supply *supply, size_t list, elh_page *page);

#endif
