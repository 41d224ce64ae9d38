/* The memtable: an ordered tree of RocksDB's entries, with a hash index from
 * each user key to its newest entry. Entries are borrowed, and never removed.
 *
 * Each level of the tree is a chain of nodes, and a node has one page:
 *
 *   node          page
 *  +---------+   +------------------------------------------------------+
 *  | page -------> next ------------------------------> the node after  |
 *  | low     |   | prefix    "user/"          shared by the base's keys |
 *  | version |   | base      "anna" "carl" "dora" "hugo"   abbreviations|
 *  | lock    |   |             *      *      *      *      items        |
 *  +---------+   | tail      slot 0: "emma" *  follows 3 of the base    |
 *                |           slot 1: "bert" *  follows 1                |
 *                | order     2 slots: 1, 0    one atomic word           |
 *                +------------------------------------------------------+
 *
 * A leaf's items refer to entries, and a branch's to the nodes below it, each
 * in 32 bits (pool.h). An insert fills the next tail slot and stores `order`.
 * When the tail is full, a merged page replaces this one, or two do, and the
 * new node is then inserted into the level above.
 *
 * An insert starts from the leaf of its writer's last entry, and keys that come
 * in order aren't hashed (insert.c). A sole writer's scattered entries reach
 * both structures in batches, so that their cache misses can overlap:
 *
 *            +--> backlog (up to 32) --> tree      backlog.h
 *   insert --+
 *            +--> recent (up to 32) ---> index     recent.h
 *
 * Invariants
 * 1. The chain of leaves and the backlog are the whole truth. Readers look at
 *    both, and a writer empties the backlog before it writes to the tree.
 *    Branches lead to the right node or to one before it, and whatever the
 *    index can't answer, the tree does. So an insert fails only for want of a
 *    reference, or of a page for a leaf.
 * 2. A node's `low` never changes, and is its first item's key. The first node
 *    of a level has none.
 * 3. In a published page, readers see only `order` and the tail slots beyond it
 *    change.
 * 4. A replaced leaf page is used again once its node's version has moved, and
 *    it has no pins. Nothing else is ever reused.
 * 5. An entry is in the tree or the backlog before it is in the index, and in
 *    all that it needs to be seen before its insert returns.
 * 6. Only inserts allocate, so a read can't fail or change the memory used.
 *
 * Threads
 * A read takes no lock and never waits, and nothing waits for one. Concurrent
 * writers make no backlog, and the first of them to find one empties it under
 * its lock. Otherwise they lock one node, or one shard of the index. The order
 * of locks is the backlog's, a node's or a shard's, and the tree's or the
 * pool's. The claim to fill a new index is never waited for. A sole writer
 * locks no leaf or shard, and nor does whoever empties the backlog: while there
 * is one, nobody else writes to the tree.
 *
 * Each file includes only earlier ones of: host, order, pool, page, supply,
 * tree, insert, backlog, cursor, hash_pages, recent, index, memtable.
 */
#ifndef ELH_MEMTABLE_MEMTABLE_H
#define ELH_MEMTABLE_MEMTABLE_H

#include "elh/plan.h"
#include "memtable/host.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "memtable/cursor.h"

typedef struct elh_memtable elh_memtable;

/* NULL if memory ran out. Takes nothing from the host until it has outgrown a
 * few pages. */
elh_memtable *elh_memtable_create(const elh_memtable_host *host);
void elh_memtable_destroy(elh_memtable *memtable);

/* The bytes that didn't come from the host. */
size_t elh_memtable_own_memory(const elh_memtable *memtable);

/* ELH_EXISTS for the same user key and sequence number; ELH_NO_MEMORY if both
 * the host and the heap refuse. Each changes nothing. The search starts at the
 * finger, which then moves. A sole writer may give none, and only then may its
 * entry wait in the backlog.
 * REQUIRES: under ELH_SOLE_WRITER, no other insert is running. */
elh_status elh_memtable_insert(elh_memtable *memtable, const char *entry,
                               elh_writers writers, elh_finger *finger);

/* Visits entries from the first at or after `key` until `visit` returns false.
 * May stop, or not start, where the user key is no longer that of `key`. If
 * the key is absent, it may visit any one that could be a damaged copy of it:
 * before 9.7, that is how RocksDB comes to check an entry's checksum. */
void elh_memtable_get(elh_memtable *memtable, elh_key key, void *argument,
                      bool (*visit)(void *argument, const char *entry));

/* The entries from `first` up to `end`: exact for several hundred. */
size_t elh_memtable_estimate(elh_memtable *memtable, elh_key first,
                             elh_key end);

/* A random entry of the tree, each as likely as any other, for one descent.
 * Most draws give NULL instead. `*random` is any state. */
const char *elh_memtable_draw(elh_memtable *memtable, uint64_t *random);

/* What the index hashes. False while there is no index to answer. */
bool elh_memtable_plan(elh_memtable *memtable, elh_plan *plan);

/* Starts a cursor, at no entry. */
void elh_memtable_cursor(elh_memtable *memtable, elh_cursor *cursor);

#ifdef __cplusplus
}
#endif
#endif
