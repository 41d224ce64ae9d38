#include "memtable/supply.h"

void elh_supply_give_back(elh_supply *supply, size_t list, elh_page *page) {
  _Atomic(elh_page *) *head = &supply->spares[list].pages;
  page->spare = atomic_load(head);
  while (!atomic_compare_exchange_weak(head, &page->spare, page)) continue;
}

/* Takes a whole list and returns the rest, since popping one page could take a
 * stale link for a current one. */
static elh_page *take_spare(elh_supply *supply, size_t list) {
  _Atomic(elh_page *) *head = &supply->spares[list].pages;
  if (!atomic_load_explicit(head, memory_order_relaxed)) return NULL;
  elh_page *taken = NULL;
  for (elh_page *page = atomic_exchange(head, NULL), *next; page; page = next) {
    next = page->spare;
    if (!taken && atomic_load(&page->pins) == 0) {
      taken = page;
    } else {
      elh_supply_give_back(supply, list, page);
    }
  }
  return taken;
}

elh_page *elh_supply_new_page(elh_supply *supply) {
  return elh_pool_take(
      supply->pool, &supply->pages,
      elh_divide_up(sizeof(elh_page), ELH_CACHE_LINE) * ELH_CACHE_LINE);
}

elh_page *elh_supply_page(elh_supply *supply, size_t list, elh_stock *stock) {
  for (size_t i = 0; i < ELH_SPARE_LISTS; i++) {
    elh_page *page = take_spare(supply, (list + i) % ELH_SPARE_LISTS);
    if (page) return page;
  }
  return stock ? stock->pages[--stock->page_count]
               : elh_supply_new_page(supply);
}

elh_node *elh_supply_node(elh_supply *supply, elh_stock *stock) {
  return stock ? stock->nodes[--stock->node_count]
               : elh_pool_take(supply->pool, &supply->nodes, sizeof(elh_node));
}

bool elh_supply_restock(elh_supply *supply, elh_stock *stock, size_t inserts) {
  for (; stock->page_count < 2 * inserts; stock->page_count++) {
    stock->pages[stock->page_count] = elh_supply_new_page(supply);
    if (!stock->pages[stock->page_count]) return false;
  }
  for (; stock->node_count < inserts; stock->node_count++) {
    stock->nodes[stock->node_count] = elh_supply_node(supply, NULL);
    if (!stock->nodes[stock->node_count]) return false;
  }
  return true;
}
