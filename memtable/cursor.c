#include "memtable/cursor.h"

#include "memtable/backlog.h"

/* A scan prefetches one to two bursts of entries ahead. Misses of the TLB
 * overlap only if they come together. */
enum { BURST = 4, ENTRY_LINES = 3 };

void elh_cursor_init(elh_cursor *cursor, elh_backlog *backlog) {
  cursor->backlog = backlog;
  cursor->entry = NULL;
}

ELH_INLINE elh_pool *pool_of(const elh_cursor *cursor) {
  return cursor->backlog->tree->pool;
}

/* Pins the page of a leaf, or else of the one that holds the place, and makes
 * it the cursor's. False for an empty tree. */
ELH_INLINE bool enter(elh_cursor *cursor, elh_node *leaf, elh_place *place) {
  for (;;) {
    elh_span span = elh_backlog_span(cursor->backlog);
    cursor->leaf = leaf;
    cursor->page = leaf ? elh_leaf_pin(leaf, &cursor->version)
                        : elh_tree_pin_place(cursor->backlog->tree, place,
                                             &cursor->leaf, &cursor->version);
    if (!cursor->page) return false;
    cursor->next = cursor->page->next;
    cursor->added = span.end;
    cursor->steps = 0;
    cursor->waiting_count =
        ELH_UNLIKELY(span.begin < span.end)
            ? elh_backlog_near(cursor->backlog, span, cursor->leaf,
                               cursor->waiting)
            : 0;
    if (ELH_LIKELY(cursor->waiting_count != SIZE_MAX)) return true;
    elh_page_unpin(cursor->page);
  }
}

/* The first waiting entry beyond a place and short of `limit`, or zero. Either
 * may be NULL, for no bound. */
static ELH_NOINLINE elh_ref first_waiting(const elh_cursor *cursor,
                                          elh_place *from, const char *limit,
                                          bool backward) {
  const elh_memtable_host *host = &pool_of(cursor)->host;
  elh_ref first = 0;
  for (size_t i = 0; i < cursor->waiting_count; i++) {
    const char *entry = elh_pool_at(pool_of(cursor), cursor->waiting[i]);
    if (from && elh_precedes(host, entry, from) != backward) continue;
    if (limit) {
      elh_place end = elh_place_of(host, elh_entry_key(limit), backward);
      if (elh_precedes(host, entry, &end) == backward) continue;
    }
    first = cursor->waiting[i];
    limit = entry;
  }
  return first;
}

/* Moves from a place to the page's next item, which `passed` has passed, unless
 * a waiting entry comes first. If the leaf has neither, there is no entry. */
ELH_INLINE void arrive(elh_cursor *cursor, elh_place *from, elh_ref item,
                       elh_rank passed, bool backward) {
  const elh_pool *pool = pool_of(cursor);
  elh_ref waiting = 0;
  if (ELH_UNLIKELY(cursor->waiting_count > 0)) {
    const elh_node *bound = backward ? cursor->leaf : cursor->next;
    const char *limit = item    ? elh_pool_at(pool, item)
                        : bound ? bound->low
                                : NULL;
    waiting = first_waiting(cursor, from, limit, backward);
  }
  if (!waiting) cursor->rank = passed;
  cursor->ref = waiting ? waiting : item;
  cursor->entry = elh_pool_at(pool, cursor->ref);
  cursor->backward = backward;
}

/* REQUIRES: the page is pinned, and `rank` is the place's. */
ELH_INLINE void move_from(elh_cursor *cursor, elh_place *from, elh_rank rank,
                          bool backward) {
  cursor->rank = rank;
  elh_ref item = elh_page_pass(cursor->page, &rank, backward);
  arrive(cursor, from, item, rank, backward);
}

static void move_to_start_of(elh_cursor *cursor, elh_node *leaf) {
  if (!leaf || !enter(cursor, leaf, NULL)) return;
  /* Nothing precedes the first item, but in the first leaf. */
  elh_place low = {0};
  if (leaf->low)
    low = elh_place_of(&pool_of(cursor)->host, elh_entry_key(leaf->low), false);
  move_from(cursor, leaf->low ? &low : NULL,
            (elh_rank){.order = elh_page_order(cursor->page)}, false);
  elh_page_unpin(cursor->page);
}

/* A NULL place is the end. A leaf's first entry precedes every place in it, but
 * in the first leaf, so only a move forward may need another leaf. */
static void move_beyond(elh_cursor *cursor, elh_place *place, bool backward) {
  if (!enter(cursor, NULL, place)) return;
  move_from(cursor, place,
            place ? elh_page_find(pool_of(cursor), cursor->page, place)
                  : elh_page_end(cursor->page),
            backward);
  elh_page_unpin(cursor->page);
  if (!cursor->entry && !backward) move_to_start_of(cursor, cursor->next);
}

static void seek(elh_cursor *cursor, elh_key key, bool after, bool backward) {
  elh_place place = elh_place_of(&pool_of(cursor)->host, key, after);
  move_beyond(cursor, &place, backward);
}

void elh_cursor_seek(elh_cursor *cursor, elh_key key) {
  seek(cursor, key, false, false);
}
void elh_cursor_seek_after(elh_cursor *cursor, elh_key key) {
  seek(cursor, key, true, false);
}
void elh_cursor_seek_for_prev(elh_cursor *cursor, elh_key key) {
  seek(cursor, key, true, true);
}

void elh_cursor_first(elh_cursor *cursor) {
  move_to_start_of(cursor, atomic_load(&cursor->backlog->tree->first[0]));
}

void elh_cursor_last(elh_cursor *cursor) { move_beyond(cursor, NULL, true); }

ELH_INLINE elh_place place_beyond(const elh_cursor *cursor, bool backward) {
  return elh_place_of(&pool_of(cursor)->host, elh_entry_key(cursor->entry),
                      !backward);
}

bool elh_cursor_seek_among(elh_cursor *cursor, elh_key key,
                           const char *around[ELH_AROUND]) {
  memset(around, 0, ELH_AROUND * sizeof *around);
  elh_place place = elh_place_of(&pool_of(cursor)->host, key, false);
  if (!enter(cursor, NULL, &place)) return true;
  elh_rank rank = elh_page_find(pool_of(cursor), cursor->page, &place);
  move_from(cursor, &place, rank, true);
  around[1] = cursor->entry;
  bool sound = cursor->entry || !cursor->leaf->low;
  if (cursor->entry) {
    elh_place before = place_beyond(cursor, true);
    move_from(cursor, &before, cursor->rank, true);
    around[0] = cursor->entry;
  }
  move_from(cursor, &place, rank, false);
  elh_page_unpin(cursor->page);
  if (!cursor->entry) move_to_start_of(cursor, cursor->next);
  elh_cursor further = *cursor;
  if (further.entry) elh_cursor_next(&further);
  around[2] = cursor->entry;
  around[3] = further.entry;
  return sound;
}

bool elh_cursor_may_miss_damage(const elh_cursor *cursor) {
  return atomic_load(&cursor->backlog->damaged);
}

/* Whatever a step reads of a page that is being used again lies within it, and
 * is dropped. TSan can't know that, so it is shown a pin. */
#ifdef __SANITIZE_THREAD__
enum { STEPS_PIN = true };
#define acquire_fence() ((void)0)
#else
enum { STEPS_PIN = false };
#define acquire_fence() atomic_thread_fence(memory_order_acquire)
#endif

/* False if the rank is lost. Going forward it outlasts additions to the tail,
 * since a reader that follows a writer meets one at each step. */
ELH_INLINE bool try_step(elh_cursor *cursor, bool backward) {
  const elh_page *page = cursor->page;
  if (ELH_UNLIKELY(elh_page_order(page) != cursor->rank.order) &&
      (backward || !elh_page_catch_up(page, &cursor->rank, cursor->ref)))
    return false;
  elh_rank passed = cursor->rank;
  elh_ref item = elh_page_pass(page, &passed, backward);
  elh_ref ahead[2 * BURST];
  size_t count = 0;
  for (size_t i = cursor->steps > 0 ? BURST : 0;
       cursor->steps % BURST == 0 && i < ELH_COUNT(ahead); i++) {
    size_t at = backward ? passed.base - i - 1 : passed.base + i;
    if (at < page->count) ahead[count++] = elh_base_items(page)[at];
  }
  acquire_fence();
  if (ELH_UNLIKELY(atomic_load(&cursor->leaf->version) != cursor->version ||
                   (backward && !item)))
    return false;
  const char *entries[ELH_COUNT(ahead)];
  for (size_t i = 0; i < count; i++)
    entries[i] = elh_pool_at(pool_of(cursor), ahead[i]);
  for (size_t line = 0; count > 0 && line < ENTRY_LINES; line++) {
    for (size_t i = 0; i < count; i++)
      __builtin_prefetch(entries[i] + ELH_CACHE_LINE * line);
  }
  cursor->steps++;
  elh_place from = {0};
  if (ELH_UNLIKELY(cursor->waiting_count > 0))
    from = place_beyond(cursor, backward);
  arrive(cursor, &from, item, passed, backward);
  return true;
}

/* A merge leaves an entry where it stood, unless others came before it. */
static ELH_NOINLINE bool step_after_merge(elh_cursor *cursor) {
  elh_rank rank = {.base = (uint16_t)(cursor->rank.base + cursor->rank.tail)};
  elh_place from = place_beyond(cursor, false);
  enter(cursor, cursor->leaf, NULL);
  bool found = rank.base <= cursor->page->count &&
               elh_page_catch_up(cursor->page, &rank, cursor->ref);
  if (found) move_from(cursor, &from, rank, false);
  elh_page_unpin(cursor->page);
  return found;
}

ELH_INLINE void step(elh_cursor *cursor, bool backward) {
  assert(cursor->entry);
  unsigned version = 0;
  elh_page *page =
      STEPS_PIN ? elh_leaf_pin(cursor->leaf, &version) : cursor->page;
  bool moved = page == cursor->page && cursor->backward == backward &&
               atomic_load(&cursor->backlog->added) == cursor->added &&
               try_step(cursor, backward);
  if (STEPS_PIN) elh_page_unpin(page);
  if (ELH_UNLIKELY(!moved) && (backward || !step_after_merge(cursor))) {
    seek(cursor, elh_entry_key(cursor->entry), !backward, backward);
  } else if (ELH_UNLIKELY(!cursor->entry)) {
    move_to_start_of(cursor, cursor->next);
  }
}

void elh_cursor_next(elh_cursor *cursor) { step(cursor, false); }
void elh_cursor_prev(elh_cursor *cursor) { step(cursor, true); }
