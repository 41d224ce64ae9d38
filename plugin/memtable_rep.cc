// memtable_factory=elh: RocksDB's MemTableRep over elh_memtable.
#include <rocksdb/comparator.h>
#include <rocksdb/options.h>

#include <algorithm>
#include <atomic>
#include <new>
#include <unordered_map>
#include <unordered_set>

#include "base/util/bytes.h"
#include "memtable/memtable.h"
#include "plugin/plugin.h"

namespace elh {
namespace {

using KeyComparator = rdb::MemTableRep::KeyComparator;

elh_key AsKey(const rdb::Slice &slice) { return {slice.data(), slice.size()}; }

class Iterator final : public AnyVersionIterator {
 public:
  Iterator(elh_memtable *memtable, const KeyComparator &compare)
      : compare_(compare) {
    elh_memtable_cursor(memtable, &cursor_);
  }

  bool Valid() const override { return key() != nullptr; }
  const char *key() const override { return elh_cursor_entry(&cursor_); }
  void Next() override { elh_cursor_next(&cursor_); }
  void Prev() override { elh_cursor_prev(&cursor_); }
  void SeekToFirst() override { elh_cursor_first(&cursor_); }
  void SeekToLast() override { elh_cursor_last(&cursor_); }

  // The target comes in either form.
  void Seek(const rdb::Slice &target, const char *entry) override {
    elh_cursor_seek(&cursor_, entry ? elh_entry_key(entry) : AsKey(target));
  }

  void SeekForPrev(const rdb::Slice &target, const char *entry) override {
    elh_cursor_seek_for_prev(&cursor_,
                             entry ? elh_entry_key(entry) : AsKey(target));
  }

  rdb::Status CheckedStep(bool forward, const Checks &checks) override {
    const char *from = key();
    forward ? Next() : Prev();
    rdb::Status status = CheckEarlyDamage();
    if (!Valid()) return status;
    return forward ? Check(from, key(), checks) : Check(key(), from, checks);
  }

  // The seek is right if the entries on both sides of the target are sound, and
  // really are on those sides. Without checksums, a damaged key shows as
  // disorder among its neighbours.
  rdb::Status CheckedSeek(const rdb::Slice &target, const char *entry,
                          const Checks &checks) override {
    rdb::Slice key = entry ? EntryKey(entry) : target;
    const char *around[ELH_AROUND];
    bool in_place = elh_cursor_seek_among(&cursor_, AsKey(key), around);
    const char *before = around[ELH_AROUND / 2 - 1];
    const char *after = around[ELH_AROUND / 2];
    rdb::Status status = CheckEarlyDamage();
    for (size_t i = 0; i < ELH_AROUND && status.ok(); i++) {
      if (around[i])
        status = Check(i > 0 ? around[i - 1] : nullptr, around[i], checks);
    }
    if (!status.ok()) return status;
    if (before &&
        (compare_(before, key) >= 0 || !(around[0] || IsFound(before))))
      return Disorder(EntryKey(before), key, checks);
    if (after && (compare_(after, key) < 0 || !in_place))
      return Disorder(key, EntryKey(after), checks);
    return status;
  }

 private:
  rdb::Status CheckEarlyDamage() {
    if (!elh_cursor_may_miss_damage(&cursor_)) return rdb::Status::OK();
    cursor_.entry = nullptr;
    return rdb::Status::Corruption(
        "A key in the elh memtable changed before it was ordered");
  }

  // Checks `entry`, and that it follows `before`. A failure ends the iteration.
  rdb::Status Check(const char *before, const char *entry,
                    const Checks &checks) {
    rdb::Status status;
    if (checks.entry) status = (*checks.entry)(entry, checks.show_data);
    if (!status.ok()) cursor_.entry = nullptr;
    if (status.ok() && checks.order && before && compare_(before, entry) >= 0)
      return Disorder(EntryKey(before), EntryKey(entry), checks);
    return status;
  }

  // For the first entry of a leaf, whose predecessor isn't at hand.
  bool IsFound(const char *entry) const {
    elh_cursor other;
    elh_cursor_init(&other, cursor_.backlog);
    elh_cursor_seek(&other, elh_entry_key(entry));
    return elh_cursor_entry(&other) == entry;
  }

  rdb::Status Disorder(const rdb::Slice &first, const rdb::Slice &second,
                       const Checks &checks) {
    cursor_.entry = nullptr;
    return rdb::Status::Corruption(
        "Out-of-order keys found in the elh memtable",
        checks.show_data
            ? first.ToString(true) + " precedes " + second.ToString(true)
            : "");
  }

  const KeyComparator &compare_;
  elh_cursor cursor_;
};

class Rep final : public AnyVersionRep {
 public:
  Rep(const KeyComparator &compare, rdb::Allocator *allocator,
      elh_memtable_host host)
      : AnyVersionRep(allocator), compare_(compare) {
    host.context = this;
    host.compare = [](void *self, const char *entry, elh_key key) noexcept {
      return static_cast<Rep *>(self)->compare_(
          entry, rdb::Slice(static_cast<const char *>(key.data), key.size));
    };
    // From the arena, so that flushes and the write buffer manager count it.
    host.allocate = [](void *self, size_t size) noexcept -> void * {
      try {
        return static_cast<Rep *>(self)->allocator_->Allocate(size);
      } catch (const std::bad_alloc &) {
        return nullptr;
      }
    };
    memtable_.reset(elh_memtable_create(&host));
  }

  // A process whose heap addresses are tagged keeps the skip list.
  bool Usable() const { return memtable_ && elh_address_fits(memtable_.get()); }

  bool InsertKey(rdb::KeyHandle handle) override {
    return Add(handle, ELH_SOLE_WRITER, nullptr);
  }
  bool InsertKeyConcurrently(rdb::KeyHandle handle) override {
    return Add(handle, ELH_MANY_WRITERS, ThreadsFinger());
  }
  // A prefix's hint starts null and lasts as long as the memtable, so it is a
  // finger as it stands. But before 9.2 the skip list of range deletions is
  // given the same hint, and then only its address can be used.
  bool InsertKeyWithHint(rdb::KeyHandle handle, void **hint) override {
    return Add(handle, ELH_SOLE_WRITER,
               ELH_ROCKSDB >= 902 ? hint : &hinted_[hint]);
  }
  // A batch is written by one thread, whose finger needs no allocation.
  bool InsertKeyWithHintConcurrently(rdb::KeyHandle handle, void **) override {
    return InsertKeyConcurrently(handle);
  }
  void Insert(rdb::KeyHandle handle) override { InsertKey(handle); }
  void InsertConcurrently(rdb::KeyHandle handle) override {
    InsertKeyConcurrently(handle);
  }

  bool Contains(const char *entry) const override {
    elh::Iterator iterator(memtable_.get(), compare_);
    iterator.Seek({}, entry);
    return iterator.Valid() && compare_(iterator.key(), entry) == 0;
  }

  void Lookup(const rdb::Slice &key, void *argument, Visit visit) override {
    elh_memtable_get(memtable_.get(), AsKey(key), argument, visit);
  }

  // Through the tree: the index would report a damaged key as missing.
  rdb::Status CheckedLookup(const rdb::Slice &key, void *argument, Visit visit,
                            const Checks &checks) override {
    elh::Iterator iterator(memtable_.get(), compare_);
    rdb::Status status = iterator.CheckedSeek(key, nullptr, checks);
    while (status.ok() && iterator.Valid() && visit(argument, iterator.key())) {
      status = iterator.CheckedStep(true, checks);
    }
    return status;
  }

  uint64_t ApproximateNumEntries(const rdb::Slice &first,
                                 const rdb::Slice &end) override {
    return elh_memtable_estimate(memtable_.get(), AsKey(first), AsKey(end));
  }

  // This runs under the database's mutex, so it costs only as much as the
  // sample is large.
  void UniqueRandomSample(uint64_t left, uint64_t wanted,
                          std::unordered_set<const char *> *sample) override {
    constexpr uint64_t kFew = 16;
    sample->clear();
    uint64_t random = left ^ reinterpret_cast<uintptr_t>(this);
    if (wanted < left / kFew) {
      for (uint64_t tries = 0; tries < kFew * wanted && sample->size() < wanted;
           tries++) {
        if (const char *entry = elh_memtable_draw(memtable_.get(), &random))
          sample->insert(entry);
      }
      return;
    }
    // Each entry is taken with the odds of wanted over left.
    elh::Iterator iterator(memtable_.get(), compare_);
    for (iterator.SeekToFirst();
         iterator.Valid() && left > 0 && sample->size() < wanted;
         iterator.Next(), left--) {
      if (elh_random(&random) % left < wanted - sample->size())
        sample->insert(iterator.key());
    }
  }

  size_t ApproximateMemoryUsage() override {
    return elh_memtable_own_memory(memtable_.get());
  }

  MemTableRep::Iterator *GetIterator(rdb::Arena *arena) override {
    if (!arena) return new elh::Iterator(memtable_.get(), compare_);
    void *memory =
        AsAllocator(arena)->AllocateAligned(sizeof(elh::Iterator), 0, nullptr);
    return new (memory) elh::Iterator(memtable_.get(), compare_);
  }

 private:
  // A thread keeps a finger in each of the last few memtables that it wrote to.
  // They are known by number, since a later one may have the same address.
  elh_finger *ThreadsFinger() const {
    struct Kept {
      uint64_t memtable;
      elh_finger finger;
    };
    static thread_local Kept kept[16];
    Kept &own = kept[number_ % ELH_COUNT(kept)];
    if (own.memtable != number_) own = {number_, nullptr};
    return &own.finger;
  }

  // False must mean a duplicate and nothing else. RocksDB answers it by trying
  // once more, under WritePrepared with another sequence number, and then calls
  // the batch corrupt; in recovery that silently drops the rest of the WAL. So
  // when neither the arena nor the heap has a page, this throws, as the skip
  // list does: the write is not acknowledged, and a recovery does not finish.
  bool Add(rdb::KeyHandle handle, elh_writers writers, elh_finger *finger) {
    elh_status status = elh_memtable_insert(
        memtable_.get(), static_cast<const char *>(handle), writers, finger);
    if (status != ELH_OK && status != ELH_EXISTS) throw std::bad_alloc();
    return status == ELH_OK;
  }

  static inline std::atomic<uint64_t> made_{0};
  const uint64_t number_ = ++made_;
  std::unordered_map<void **, elh_finger> hinted_;
  const KeyComparator &compare_;
  std::unique_ptr<elh_memtable, void (*)(elh_memtable *)> memtable_{
      nullptr, elh_memtable_destroy};
};

// Only RocksDB's own comparators have a known order, whatever another is named.
// There is one object of each.
elh_memtable_host Describe(const rdb::Comparator &comparator) {
  elh_memtable_host host{};
  host.timestamp_size = comparator.timestamp_size();
  if (&comparator == rdb::BytewiseComparator() ||
      &comparator == rdb::BytewiseComparatorWithU64Ts())
    host.order = ELH_ORDER_BYTES;
  if (&comparator == rdb::ReverseBytewiseComparator() ||
      &comparator == ReverseComparatorWithTimestamps())
    host.order = ELH_ORDER_REVERSE_BYTES;
  host.hashable = host.order != ELH_ORDER_UNKNOWN ||
                  !comparator.CanKeysWithDifferentByteContentsBeEqual();
  return host;
}

// It has no state: it may serve many databases, and outlive their comparators.
class Factory final : public rdb::MemTableRepFactory {
 public:
  const char *Name() const override { return kName; }
  bool IsInsertConcurrentlySupported() const override { return true; }
  bool CanHandleDuplicatedKey() const override { return true; }

  using MemTableRepFactory::CreateMemTableRep;
  rdb::MemTableRep *CreateMemTableRep(const KeyComparator &compare,
                                      rdb::Allocator *allocator,
                                      const rdb::SliceTransform *prefixes,
                                      rdb::Logger *logger) override {
    if (rdb::MemTableRep *rep = NewMemTable(compare, allocator)) return rep;
    // RocksDB has no way to hear of a failure here but its own.
    return rdb::SkipListFactory().CreateMemTableRep(compare, allocator,
                                                    prefixes, logger);
  }
};

}  // namespace

rdb::MemTableRep *NewMemTable(const KeyComparator &compare,
                              rdb::Allocator *allocator) {
  const rdb::Comparator *comparator = UserComparatorOf(compare);
  std::unique_ptr<Rep> rep(new (std::nothrow) Rep(
      compare, allocator,
      comparator ? Describe(*comparator) : elh_memtable_host{}));
  return rep && rep->Usable() ? rep.release() : nullptr;
}

rdb::MemTableRepFactory *NewMemTableFactory() { return new Factory; }

}  // namespace elh
