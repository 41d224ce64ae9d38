#include "memtable/page.h"

/* After this many merges into one gap, it is taken to be where writes go. */
enum { HOT_STREAK = 10 };

static void set_fences(elh_page *page) {
  for (size_t i = 1; i <= ELH_FENCES; i++) {
    page->fences[i - 1] = i < ELH_BASE_STRIDES
                              ? page->abbreviations[i * ELH_STRIDE - 1]
                              : INT32_MAX;
  }
}

void elh_page_init(elh_page *page, size_t height) {
  page->height = (uint8_t)height;
  for (size_t i = 0; i < ELH_BASE; i++) page->abbreviations[i] = INT32_MAX;
  set_fences(page);
}

ELH_INLINE bool base_precedes(const elh_memtable_host *host,
                              const elh_page *page, size_t index,
                              elh_place *place) {
  return elh_precedes(
      host, elh_item_entry(page->height, elh_item_at(page->items, index)),
      place);
}

/* A long tie is usually the versions of one key, and what is sought is the
 * newest. So the first is tried before the rest are halved. */
ELH_INLINE size_t break_base_tie(const elh_memtable_host *host,
                                 const elh_page *page, elh_place *place,
                                 size_t low, int32_t value) {
  if (low == page->count || page->abbreviations[low] != value ||
      !base_precedes(host, page, low, place))
    return low;
  size_t high =
      value == INT32_MAX ? page->count : elh_base_below(page, value + 1);
  for (low++; low < high;) {
    size_t middle = (low + high) / 2;
    if (base_precedes(host, page, middle, place)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void elh_page_break_ties(const elh_memtable_host *host, const elh_page *page,
                         elh_place *place, size_t tail_end, elh_rank *rank) {
  size_t base =
      break_base_tie(host, page, place, rank->base, rank->abbreviation);
  size_t low = rank->tail;
  size_t high = tail_end;
  /* Streams of keys fall at one end or the other, so those come first. */
  for (size_t step = 0; low < high; step++) {
    size_t tried = step == 0 ? low : step == 1 ? high - 1 : (low + high) / 2;
    size_t slot = elh_tail_slot(rank->order, tried);
    size_t follows = page->tail_ranks[slot];
    const void *item = page->tail_items[slot];
    if (follows == base
            ? elh_precedes(host, elh_item_entry(page->height, item), place)
            : follows < base) {
      low = tried + 1;
    } else {
      high = tried;
    }
  }
  rank->base = base;
  rank->tail = low;
}

/* Copies in fixed steps, so up to ELH_COPY_SLACK items too many. */
ELH_INLINE void copy_items(void *to, const void *from, size_t count,
                           size_t width) {
  size_t done = 0;
  do {
    memcpy((char *)to + done * width, (const char *)from + done * width,
           ELH_COPY_SLACK * width);
    done += ELH_COPY_SLACK;
  } while (done < count);
}

ELH_INLINE void store_item(uint8_t *items, size_t index, const void *item) {
  memcpy(items + index * ELH_ADDRESS_BYTES, &item, ELH_ADDRESS_BYTES);
}

/* Weaves the tail into the base. `abbreviations` may be NULL. */
ELH_INLINE size_t weave(const elh_page *page, uint64_t order, uint8_t *items,
                        int32_t *abbreviations) {
  for (size_t at = 0; at < sizeof page->items + sizeof page->tail_items;
       at += 64)
    __builtin_prefetch(page->items + at);
  size_t tail = elh_tail_count(order);
  size_t from = 0;
  for (size_t i = 0;; i++) {
    size_t slot = i < tail ? elh_tail_slot(order, i) : 0;
    size_t to = i < tail ? page->tail_ranks[slot] : page->count;
    copy_items(items + (from + i) * ELH_ADDRESS_BYTES,
               page->items + from * ELH_ADDRESS_BYTES, to - from,
               ELH_ADDRESS_BYTES);
    if (abbreviations) {
      copy_items(abbreviations + from + i,
                 (const char *)page + offsetof(elh_page, abbreviations) +
                     from * sizeof(int32_t),
                 to - from, sizeof(int32_t));
    }
    if (i == tail) return to + tail;
    store_item(items, to + i, page->tail_items[slot]);
    if (abbreviations) abbreviations[to + i] = page->tail_abbreviations[slot];
    from = to;
  }
}

size_t elh_page_copy(const elh_page *page, uint64_t order, uint8_t *items) {
  return weave(page, order, items, NULL);
}

/* An even split leaves two pages half empty for good if writes go to just one
 * gap, as ascending, descending and hot keys do. Then the longer side of the
 * gap is cut off instead, to stay as it is. That takes a streak as long as a
 * page, so short bursts can't leave a trail of nearly empty pages. */
static size_t choose_cut(const elh_merged *m) {
  if (m->count <= ELH_BASE) return m->count;
  if (m->streak < HOT_STREAK) return m->count / 2;
  /* The gap belongs to the node that has the item before it. */
  return m->gap > m->count / 2 ? elh_min(m->gap - 1, ELH_BASE)
                               : elh_max(m->gap, m->count - ELH_BASE);
}

void elh_page_merge(const elh_page *page, elh_rank rank, void *item,
                    elh_merged *merged) {
  size_t count = weave(page, rank.order, merged->items, merged->abbreviations);
  size_t at = rank.base + rank.tail;
  memmove(merged->items + (at + 1) * ELH_ADDRESS_BYTES,
          merged->items + at * ELH_ADDRESS_BYTES,
          (count - at) * ELH_ADDRESS_BYTES);
  memmove(merged->abbreviations + at + 1, merged->abbreviations + at,
          (count - at) * sizeof(int32_t));
  store_item(merged->items, at, item);
  merged->abbreviations[at] = rank.abbreviation;
  merged->from = page;
  merged->count = count + 1;

  /* Concurrent writers of one stream arrive a little out of order. */
  size_t first = page->tail_ranks[elh_tail_slot(rank.order, 0)];
  size_t last = page->tail_ranks[elh_tail_slot(rank.order, ELH_TAIL - 1)];
  bool one_gap = last - first <= ELH_TAIL / 2;
  merged->streak = one_gap ? (uint8_t)elh_min(page->streak + 1U, UINT8_MAX) : 0;
  merged->gap = at + (rank.tail > ELH_TAIL / 2);
  merged->cut = choose_cut(merged);
}

static const char *entry_at(const elh_page *page, size_t index) {
  return elh_item_entry(page->height, elh_item_at(page->items, index));
}

/* Fits the abbreviator to the base, and abbreviates again if its prefix moved.
 */
static void refit(const elh_memtable_host *host, elh_page *page) {
  elh_abbreviator *by = &page->abbreviator;
  elh_abbreviator old = *by;
  by->prefix = elh_shared_prefix(host, entry_at(page, 0),
                                 entry_at(page, page->count - 1U));
  by->model = elh_entry_key(entry_at(page, 0)).data;
  if (by->prefix == old.prefix &&
      elh_compare_bytes(old.model, by->model, old.prefix) == 0)
    return;
  elh_abbreviator sure = {by->model, by->prefix, by->prefix};
  elh_key first = elh_entry_bare_key(host, entry_at(page, 0));
  /* The versions of one key needn't be read. */
  if (elh_entry_has_key(host, entry_at(page, page->count - 1U), first)) {
    int32_t value = elh_abbreviate(host, &sure, first);
    for (size_t i = 0; i < page->count; i++) page->abbreviations[i] = value;
    return;
  }
  for (size_t i = 0; i < page->count; i++) {
    __builtin_prefetch(entry_at(page, i));
    __builtin_prefetch(entry_at(page, i) + by->prefix + 4);
  }
  for (size_t i = 0; i < page->count; i++) {
    page->abbreviations[i] = elh_abbreviate(
        host, &sure, elh_entry_bare_key(host, entry_at(page, i)));
  }
}

void elh_page_fill(const elh_memtable_host *host, const elh_merged *merged,
                   size_t begin, size_t end, const char *low, elh_node *next,
                   elh_page *page) {
  size_t count = end - begin;
  bool has_gap = (begin == 0 || merged->gap > begin) && merged->gap <= end;
  atomic_store_explicit(&page->order, 0, memory_order_relaxed);
  page->next = next;
  page->count = (uint8_t)count;
  page->height = merged->from->height;
  page->streak = has_gap ? merged->streak : 0;
  page->abbreviator = merged->from->abbreviator;
  memcpy(page->items, merged->items + begin * ELH_ADDRESS_BYTES,
         count * ELH_ADDRESS_BYTES);
  memcpy(page->abbreviations, merged->abbreviations + begin,
         count * sizeof(int32_t));
  for (size_t i = count; i < ELH_BASE; i++) page->abbreviations[i] = INT32_MAX;
  elh_abbreviator *by = &page->abbreviator;
  bool bounded = low && next;
  /* A prefix that unchanged bounds guarantee needs no second look. */
  if (count != merged->count || !bounded || by->known != by->prefix) {
    by->known = bounded ? elh_shared_prefix(host, low, next->low) : 0;
    refit(host, page);
  }
  set_fences(page);
}
