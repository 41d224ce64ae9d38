#include "memtable/page.h"

/* Pads the last stride too. */
static void set_fences(elh_page *page) {
  size_t last = (elh_max(page->count, 1) - 1) / ELH_STRIDE;
  for (size_t i = page->count; i < (last + 1) * ELH_STRIDE; i++)
    page->abbreviations[i] = INT32_MAX;
  for (size_t i = 0; i < ELH_STRIDE; i++) page->fences[i] = INT32_MAX;
  for (size_t i = 0; i < last; i++)
    page->fences[i] = page->abbreviations[(i + 1) * ELH_STRIDE - 1];
}

void elh_page_init(elh_page *page, size_t height) {
  page->height = (uint8_t)height;
  set_fences(page);
}

ELH_INLINE const char *entry_at(const elh_pool *pool, const elh_page *page,
                                size_t index) {
  return elh_item_entry(pool, page->height, elh_base_items(page)[index]);
}

/* A damaged key can misplace another, and so lead a search off the page. */
ELH_INLINE bool item_precedes(const elh_pool *pool, const elh_page *page,
                              elh_ref item, elh_place *place) {
  return item && elh_precedes(&pool->host,
                              elh_item_entry(pool, page->height, item), place);
}

/* Each entry may be a cache miss, so those that the next few halvings could
 * need are fetched together. */
enum { HALVINGS = 3 };

ELH_INLINE void fetch_for_halving(const elh_pool *pool, const elh_page *page,
                                  const elh_place *place, size_t low,
                                  size_t high) {
  size_t apart = elh_max(elh_power_of_two(high - low + 1) >> HALVINGS, 1);
  for (size_t at = low + apart - 1; at < high; at += apart) {
    __builtin_prefetch(entry_at(pool, page, at));
    __builtin_prefetch(entry_at(pool, page, at) + place->key.size);
  }
}

/* How many of the base precede the place, given that it is from `low` to
 * `high`. */
ELH_INLINE size_t halve(const elh_pool *pool, const elh_page *page,
                        elh_place *place, size_t low, size_t high) {
  for (size_t step = elh_power_of_two(high - low + 1) / 2, done = 0; step > 0;
       step /= 2) {
    if (done++ % HALVINGS == 0)
      fetch_for_halving(pool, page, place, low,
                        elh_min(low + 2 * step - 1, high));
    if (low + step <= high &&
        item_precedes(pool, page, elh_base_items(page)[low + step - 1], place))
      low += step;
  }
  return low;
}

/* A long tie is usually the versions of one key, and what is sought is the
 * newest. Or it is a stream of keys, which an insert extends. So the ends are
 * tried before the rest are halved. */
ELH_INLINE elh_rank search_tie(const elh_pool *pool, const elh_page *page,
                               elh_place *place, elh_rank rank, elh_rank end) {
  if (place->after && rank.base < end.base &&
      item_precedes(pool, page, elh_base_items(page)[end.base - 1], place))
    rank.base = end.base;
  rank.base = (uint16_t)halve(pool, page, place, rank.base, end.base);
  for (size_t step = 0; rank.tail < end.tail; step++) {
    size_t tried = step == 0   ? rank.tail
                   : step == 1 ? end.tail - 1U
                               : (rank.tail + end.tail) / 2U;
    size_t slot = elh_tail_slot(rank.order, tried);
    size_t follows = page->tail_ranks[slot];
    if (follows == rank.base
            ? item_precedes(pool, page, page->tail_items[slot], place)
            : follows < rank.base) {
      rank.tail = (uint16_t)(tried + 1);
    } else {
      end.tail = (uint16_t)tried;
    }
  }
  return rank;
}

/* Most places lie at the same end of their ties as the one before. */
elh_rank elh_page_break_ties(const elh_pool *pool, const elh_page *page,
                             elh_place *place, size_t tail_end, elh_rank rank) {
  elh_rank start = rank;
  elh_ref first = elh_page_pass(page, &rank, false);
  if (!place->extends && !item_precedes(pool, page, first, place)) return start;
  int32_t value = rank.abbreviation;
  size_t high =
      value < INT32_MAX ? elh_base_below(page, value + 1) : page->count;
  elh_rank end = {rank.order, (uint16_t)high, (uint16_t)tail_end, value};
  if (place->extends) {
    if (item_precedes(pool, page, elh_item_before(page, end), place))
      return end;
    place->extends = false;
    if (!item_precedes(pool, page, first, place)) return start;
  }
  rank = search_tie(pool, page, place, rank, end);
  place->extends = rank.base == end.base && rank.tail == end.tail;
  return rank;
}

/* A stream of keys, or of one key's versions, goes on where its last entry
 * went. So the other side gets just what fills the smallest page, and may stay
 * so for good. The cut is off the middle for random keys too: equal halves
 * would fill and split in step. */
static size_t choose_cut(size_t count, size_t at) {
  if (count <= ELH_BASE) return count;
  return at >= count / 2 ? ELH_SMALL_BASE : count - ELH_SMALL_BASE;
}

void elh_page_merge(const elh_page *page, elh_rank rank, elh_ref item,
                    elh_merged *merged) {
  const elh_ref *base = elh_base_items(page);
  for (size_t at = 0; at < page->count; at += ELH_STRIDE)
    __builtin_prefetch(base + at);
  /* The new item stands among the tail's, as a sixteenth. */
  for (size_t i = 0, from = 0;; i++) {
    bool is_new = i == rank.tail;
    size_t slot = elh_tail_slot(rank.order, (i - (i > rank.tail)) % ELH_TAIL);
    size_t to = i > ELH_TAIL ? page->count
                : is_new     ? rank.base
                             : page->tail_ranks[slot];
    if (to > from) {
      size_t bytes = (to - from) * sizeof item;
      memcpy(merged->items + from + i, base + from, bytes);
      memcpy(merged->abbreviations + from + i, page->abbreviations + from,
             bytes);
    }
    if (i > ELH_TAIL) break;
    merged->items[to + i] = is_new ? item : page->tail_items[slot];
    merged->abbreviations[to + i] =
        is_new ? rank.abbreviation : page->tail_abbreviations[slot];
    from = to;
  }
  merged->from = page;
  merged->count = page->count + ELH_TAIL + 1U;
  merged->at = (size_t)rank.base + rank.tail;
  merged->cut = choose_cut(merged->count, merged->at);
}

static bool has_ties(const elh_page *page) {
  size_t ties = 0;
  for (size_t i = 1; i < page->count; i++)
    ties += page->abbreviations[i - 1] == page->abbreviations[i];
  return ties > 1;
}

/* Whether more than four digits follow the prefix, and nothing else within
 * eight bytes. */
static bool goes_on_in_digits(elh_key bare, size_t prefix) {
  size_t left = elh_min(bare.size - prefix, 8);
  return left > 4 &&
         elh_non_digits(elh_word_from(bare, prefix)) >> 8 * (8 - left) == 0;
}

/* Abbreviating again reads every key. So the prefix changes only if some key
 * lacks it, or if it is short enough to cause ties. */
static void refit(const elh_pool *pool, elh_page *page) {
  const elh_memtable_host *host = &pool->host;
  elh_abbreviator *by = &page->abbreviator;
  const char *ends[] = {entry_at(pool, page, 0),
                        entry_at(pool, page, page->count - 1U)};
  uint32_t prefix = elh_shared_prefix(host, ends[0], ends[1]);
  elh_key first = elh_entry_bare_key(host, ends[0]);
  if (prefix >= by->prefix &&
      elh_compare_bytes(by->model, first.data, by->prefix) == 0 &&
      (prefix == by->prefix || !has_ties(page)))
    return;
  by->model = first.data;
  by->prefix = prefix;
  by->digits = goes_on_in_digits(first, prefix) &&
               goes_on_in_digits(elh_entry_bare_key(host, ends[1]), prefix);
  elh_abbreviator sure = *by;
  sure.known = prefix & INT32_MAX;
  /* The versions of one key needn't be read. */
  if (elh_entry_has_key(host, ends[1], first)) {
    int32_t value = elh_abbreviate(host, &sure, first);
    for (size_t i = 0; i < page->count; i++) page->abbreviations[i] = value;
    return;
  }
  for (size_t i = 0; i < page->count; i++) {
    __builtin_prefetch(entry_at(pool, page, i));
    __builtin_prefetch(entry_at(pool, page, i) + prefix + 8);
  }
  for (size_t i = 0; i < page->count; i++) {
    page->abbreviations[i] = elh_abbreviate(
        host, &sure, elh_entry_bare_key(host, entry_at(pool, page, i)));
  }
}

void elh_page_fill(const elh_pool *pool, const elh_merged *merged, size_t begin,
                   size_t end, const char *low, elh_node *next,
                   elh_page *page) {
  size_t count = end - begin;
  assert(count <= page->capacity);
  atomic_store_explicit(&page->order, 0, memory_order_relaxed);
  page->next = next;
  page->count = (uint8_t)count;
  page->height = merged->from->height;
  page->last = (uint8_t)(elh_min(merged->at - begin, count - 1) + 1);
  page->unindexed = merged->from->unindexed;
  page->abbreviator = merged->from->abbreviator;
  memcpy(elh_base_items(page), merged->items + begin, count * sizeof(elh_ref));
  memcpy(page->abbreviations, merged->abbreviations + begin,
         count * sizeof(int32_t));
  elh_abbreviator *by = &page->abbreviator;
  bool bounded = low && next;
  /* A prefix that unchanged bounds guarantee needs no second look. */
  if (count != merged->count || !bounded || by->known < by->prefix) {
    by->known = bounded
                    ? elh_shared_prefix(&pool->host, low, next->low) & INT32_MAX
                    : 0;
    refit(pool, page);
  }
  set_fences(page);
}
