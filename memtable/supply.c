#include "memtable/supply.h"

static size_t size_for(size_t count) {
  return elh_divide_up(elh_max(count, ELH_SMALL_BASE) - ELH_SMALL_BASE,
                       ELH_BASE_STEP);
}

void elh_supply_give_back(elh_supply *supply, size_t list, elh_page *page) {
  _Atomic(elh_page *) *head =
      &supply->spares[list].pages[size_for(page->capacity)];
  page->spare = atomic_load(head);
  while (!atomic_compare_exchange_weak(head, &page->spare, page)) continue;
}

/* Takes a whole list and returns the rest, since popping one page could take a
 * stale link for a current one. */
static elh_page *take_spare(elh_supply *supply, size_t list, size_t size) {
  _Atomic(elh_page *) *head = &supply->spares[list].pages[size];
  if (!atomic_load_explicit(head, memory_order_relaxed)) return NULL;
  elh_page *rest = atomic_exchange(head, NULL);
  elh_page **link = &rest;
  while (*link && atomic_load(&(*link)->pins) != 0) link = &(*link)->spare;
  elh_page *taken = *link;
  if (taken) *link = taken->spare;
  /* The rest may be many, and are put back unread. Only the few that came
   * meanwhile are walked. */
  if (rest) rest = atomic_exchange(head, rest);
  for (elh_page *next; rest; rest = next) {
    next = rest->spare;
    elh_supply_give_back(supply, list, rest);
  }
  return taken;
}

elh_page *elh_supply_new_page(elh_supply *supply, size_t count) {
  size_t capacity = ELH_SMALL_BASE + size_for(count) * ELH_BASE_STEP;
  elh_page *page = elh_pool_take(supply->pool, &supply->pages[size_for(count)],
                                 elh_page_bytes(capacity));
  if (page) page->capacity = (uint8_t)capacity;
  return page;
}

elh_page *elh_supply_page(elh_supply *supply, size_t count, size_t list) {
  elh_page *page = NULL;
  for (size_t i = 0; !page && i < ELH_SPARE_LISTS; i++)
    page = take_spare(supply, (list + i) % ELH_SPARE_LISTS, size_for(count));
  return page ? page : elh_supply_new_page(supply, count);
}

elh_node *elh_supply_node(elh_supply *supply) {
  return elh_pool_take(supply->pool, &supply->nodes, sizeof(elh_node));
}
