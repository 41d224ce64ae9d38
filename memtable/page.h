/* A node of the tree and its page, as memtable.h draws them: searching a page,
 * appending to its tail, and merging it into new ones. */
#ifndef ELH_MEMTABLE_PAGE_H
#define ELH_MEMTABLE_PAGE_H

#include "memtable/order.h"
#include "memtable/pool.h"

enum {
  ELH_STRIDE = 16, /* abbreviations in a cache line */
  /* A page's capacity is three, four or five steps, so little of it stays
   * empty. With more sizes, leaves that grow together would leave too many
   * behind. */
  ELH_BASE_STEP = 3 * ELH_STRIDE,
  ELH_SMALL_BASE = 3 * ELH_BASE_STEP,
  ELH_BASE = 5 * ELH_BASE_STEP,
  ELH_TAIL = 15
};

typedef struct elh_node {
  _Atomic(struct elh_page *) page;
  const char *low;
  atomic_uint version; /* counts pages, and moves before one is reused */
  elh_lock lock;
} elh_node;

typedef struct elh_page {
  /* Four bits of length, then four for each slot, in the order of their
   * keys. */
  _Atomic uint64_t order;
  elh_node *next;
  elh_abbreviator abbreviator;
  uint8_t tail_ranks[ELH_TAIL]; /* how much of the base precedes each slot */
  uint8_t count;                /* of the base */
  uint8_t capacity;             /* likewise; outlasts the page's reuse */
  uint8_t height;               /* 0 for a leaf */
  /* These two are the writer's own. */
  uint8_t last;     /* the items up to and including the last that was added */
  bool unindexed;   /* the leaf lies in the tree's unindexed range */
  atomic_uint pins; /* readers; outlasts the page's reuse */
  struct elh_page *spare; /* the next, while this page waits for reuse */
  int32_t tail_abbreviations[ELH_STRIDE];
  /* The last abbreviation of each stride but the last, then INT32_MAX. */
  int32_t fences[ELH_STRIDE];
  elh_ref tail_items[ELH_STRIDE];
  /* As many as the capacity, and then as many items. INT32_MAX fills up the
   * last stride that is in use. */
  int32_t abbreviations[];
} elh_page;

ELH_INLINE size_t elh_page_bytes(size_t capacity) {
  return sizeof(elh_page) + capacity * (sizeof(int32_t) + sizeof(elh_ref));
}

ELH_INLINE elh_ref *elh_base_items(const elh_page *page) {
  return (elh_ref *)(page->abbreviations + page->capacity);
}

/* Pairs with elh_page_append(), which fills the slot first. */
ELH_INLINE uint64_t elh_page_order(const elh_page *page) {
  return atomic_load(&page->order);
}

ELH_INLINE size_t elh_tail_count(uint64_t order) { return order & 15; }

ELH_INLINE size_t elh_tail_slot(uint64_t order, size_t rank) {
  return order >> (4 * rank + 4) & 15;
}

ELH_INLINE size_t elh_page_count(const elh_page *page) {
  return page->count + elh_tail_count(elh_page_order(page));
}

/* The entry that an item sorts by. */
ELH_INLINE const char *elh_item_entry(const elh_pool *pool, size_t height,
                                      elh_ref item) {
  const void *target = elh_pool_at(pool, item);
  return height > 0 ? ((const elh_node *)target)->low : target;
}

/* How many of `count` abbreviations, a multiple of 4, are below `value`. */
ELH_INLINE size_t elh_count_below(const int32_t *abbreviations, size_t count,
                                  int32_t value) {
  typedef int32_t four __attribute__((vector_size(16)));
  four below = {0};
#pragma GCC unroll 4
  for (size_t i = 0; i < count; i += 4) {
    four some;
    memcpy(&some, abbreviations + i, sizeof some);
    below -= some < value;
  }
  /* Two sums of halves, neither of which can carry. */
  uint64_t halves[2];
  memcpy(halves, &below, sizeof halves);
  uint64_t sums = halves[0] + halves[1];
  return (uint32_t)(sums + (sums >> 32));
}

/* Where the stride starts that holds the base's first abbreviation not below
 * `value`. */
ELH_INLINE size_t elh_base_stride(const elh_page *page, int32_t value) {
  return ELH_STRIDE * elh_count_below(page->fences, ELH_STRIDE, value);
}

/* How many of the base are below `value`. */
ELH_INLINE size_t elh_base_below(const elh_page *page, int32_t value) {
  size_t passed = elh_base_stride(page, value);
  return passed +
         elh_count_below(page->abbreviations + passed, ELH_STRIDE, value);
}

/* How many of the first `count` tail slots are below `value`, and how many are
 * not above it. */
ELH_INLINE void elh_tail_bounds(const elh_page *page, size_t count,
                                int32_t value, size_t *low, size_t *high) {
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__)
  /* This also loads slots that a writer may be filling, and masks them. */
  const __m128i *slots = (const __m128i *)page->tail_abbreviations;
  __m128i wanted = _mm_set1_epi32(value);
  __m128i sums = _mm_setzero_si128();
  for (int i = 0; i < ELH_STRIDE / 4; i++) {
    __m128i four = _mm_load_si128(slots + i);
    __m128i used =
        _mm_cmpgt_epi32(_mm_set1_epi32((int)count),
                        _mm_set_epi32(4 * i + 3, 4 * i + 2, 4 * i + 1, 4 * i));
    __m128i both = _mm_or_si128(
        _mm_srli_epi32(_mm_cmpgt_epi32(wanted, four), 31),
        _mm_and_si128(_mm_cmpgt_epi32(four, wanted), _mm_set1_epi32(256)));
    sums = _mm_add_epi32(sums, _mm_and_si128(both, used));
  }
  sums = _mm_add_epi32(sums, _mm_shuffle_epi32(sums, 0x4e));
  sums = _mm_add_epi32(sums, _mm_shuffle_epi32(sums, 0xb1));
  size_t sum = (size_t)_mm_cvtsi128_si32(sums);
  *low = sum & 255;
  *high = count - (sum >> 8);
#else
  *low = *high = 0;
  for (size_t slot = 0; slot < count; slot++) {
    *low += page->tail_abbreviations[slot] < value;
    *high += page->tail_abbreviations[slot] <= value;
  }
#endif
}

/* Finishes a search among the items whose abbreviations equal the place's: of
 * the base, and of the tail up to `tail_end`. */
elh_rank elh_page_break_ties(const elh_pool *pool, const elh_page *page,
                             elh_place *place, size_t tail_end, elh_rank rank);

/* REQUIRES: the place lies within the page's node. */
ELH_INLINE elh_rank elh_page_find(const elh_pool *pool, const elh_page *page,
                                  elh_place *place) {
  assert(!page->next || pool->host.order == ELH_ORDER_UNKNOWN ||
         elh_compare_bare(&pool->host, page->next->low, place->bare) >= 0);
  uint64_t order = elh_page_order(page);
  int32_t value = elh_abbreviate(&pool->host, &page->abbreviator, place->bare);
  size_t base = elh_base_below(page, value);
  size_t tail = 0;
  size_t tail_end = 0;
  elh_tail_bounds(page, elh_tail_count(order), value, &tail, &tail_end);
  elh_rank rank = {order, (uint16_t)base, (uint16_t)tail, value};
  return ELH_UNLIKELY(tail < tail_end || (base < page->count &&
                                          page->abbreviations[base] == value))
             ? elh_page_break_ties(pool, page, place, tail_end, rank)
             : rank;
}

/* The rank that follows every item. */
ELH_INLINE elh_rank elh_page_end(const elh_page *page) {
  uint64_t order = elh_page_order(page);
  return (elh_rank){order, page->count, (uint16_t)elh_tail_count(order), 0};
}

/* The rank that follows the last item to be added. */
ELH_INLINE elh_rank elh_page_last(const elh_page *page) {
  uint64_t order = elh_page_order(page);
  size_t slots = elh_tail_count(order);
  uint16_t base = slots > 0 ? page->tail_ranks[slots - 1] : page->last;
  return (elh_rank){order, base, (uint16_t)(page->last - base), 0};
}

/* Moves a rank past the next item and returns that, or zero at the page's end.
 */
ELH_INLINE elh_ref elh_page_pass(const elh_page *page, elh_rank *rank,
                                 bool backward) {
  size_t at = (size_t)rank->tail - backward;
  if (at < elh_tail_count(rank->order)) {
    size_t slot = elh_tail_slot(rank->order, at);
    if (page->tail_ranks[slot] == rank->base) {
      rank->tail = (uint16_t)(at + !backward);
      return page->tail_items[slot];
    }
  }
  at = (size_t)rank->base - backward;
  if (at >= page->count) return 0;
  rank->base = (uint16_t)(at + !backward);
  return elh_base_items(page)[at];
}

ELH_INLINE elh_ref elh_item_before(const elh_page *page, elh_rank rank) {
  return elh_page_pass(page, &rank, true);
}

ELH_INLINE elh_ref elh_item_after(const elh_page *page, elh_rank rank) {
  return elh_page_pass(page, &rank, false);
}

/* Brings the rank that followed an item up to date with a longer tail. False if
 * the page lacks the item. */
ELH_INLINE bool elh_page_catch_up(const elh_page *page, elh_rank *rank,
                                  elh_ref item) {
  rank->order = elh_page_order(page);
  for (; rank->tail < (uint16_t)elh_tail_count(rank->order); rank->tail++) {
    if (page->tail_ranks[elh_tail_slot(rank->order, rank->tail)] >=
            rank->base &&
        elh_item_before(page, *rank) == item)
      return true;
  }
  return elh_item_before(page, *rank) == item;
}

/* REQUIRES: the caller is the node's one writer, and the tail has room. */
ELH_INLINE void elh_page_append(elh_page *page, elh_rank rank, elh_ref item,
                                elh_writers writers) {
  assert(rank.order == elh_page_order(page) &&
         elh_tail_count(rank.order) < ELH_TAIL);
  size_t slot = elh_tail_count(rank.order);
  page->tail_items[slot] = item;
  page->tail_abbreviations[slot] = rank.abbreviation;
  page->tail_ranks[slot] = (uint8_t)rank.base;
  page->last = (uint8_t)(rank.base + rank.tail + 1);
  uint64_t kept = (UINT64_C(16) << 4 * rank.tail) - 1;
  uint64_t order = (rank.order & kept) | slot << (4U * rank.tail + 4) |
                   (rank.order & ~kept) << 4;
  /* See index.h. */
  if (writers == ELH_MANY_WRITERS && !page->unindexed) {
    atomic_store(&page->order, order + 1);
  } else {
    atomic_store_explicit(&page->order, order + 1, memory_order_release);
  }
}

/* Makes a new page an empty one. */
void elh_page_init(elh_page *page, size_t height);

enum { ELH_MERGED = ELH_BASE + ELH_TAIL + 1 };

/* A page with a full tail, and one item more, in order. */
typedef struct elh_merged {
  const elh_page *from;
  size_t count;
  size_t cut; /* what stays in the node; any more go to a new one */
  size_t at;  /* of the new item */
  int32_t abbreviations[ELH_MERGED];
  elh_ref items[ELH_MERGED];
} elh_merged;

void elh_page_merge(const elh_page *page, elh_rank rank, elh_ref item,
                    elh_merged *merged);

/* Makes a page of the items from `begin` to `end`, for the node that starts at
 * `low` and is followed by `next`. REQUIRES: it has the capacity. */
void elh_page_fill(const elh_pool *pool, const elh_merged *merged, size_t begin,
                   size_t end, const char *low, elh_node *next, elh_page *page);

#endif
