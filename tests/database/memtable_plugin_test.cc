// The memtable inside RocksDB: comparators, failed allocations and flushes.
#include <rocksdb/convenience.h>
#include <rocksdb/listener.h>
#include <strings.h>

#include <optional>

#include "plugin/compat.h"
#include "tests/database/cxx.h"
#include "tests/support/databases.h"

// A subclass of KeyComparator needs this, and an optimised RocksDB lacks it.
rdb::Slice ROCKSDB_NAMESPACE::GetLengthPrefixedSlice(const char *data) {
  return elh::EntryKey(data);
}

namespace {

class Text final : public rdb::Comparator {
 public:
  Text(const char *name, bool folds) : name_(name), folds_(folds) {}
  const char *Name() const override { return name_; }
  bool CanKeysWithDifferentByteContentsBeEqual() const override {
    return folds_;
  }
  int Compare(const rdb::Slice &a, const rdb::Slice &b) const override {
    calls++;
    if (!folds_) return a.compare(b);
    int order = strncasecmp(a.data(), b.data(), std::min(a.size(), b.size()));
    return order ? order : static_cast<int>(a.size() - b.size());
  }
  void FindShortestSeparator(std::string *, const rdb::Slice &) const override {
  }
  void FindShortSuccessor(std::string *) const override {}

  mutable std::atomic<size_t> calls{0};

 private:
  const char *name_;
  bool folds_;
};

std::string Numbered(const char *prefix, size_t number) {
  return prefix + std::to_string(number * 7919 % 100000);
}

size_t Found(rdb::DB &db, rdb::ColumnFamilyHandle *family, const char *prefix,
             size_t count) {
  size_t found = 0;
  std::string value;
  for (size_t i = 0; i < count; i++)
    found += db.Get({}, family, Numbered(prefix, i), &value).ok();
  return found;
}

// Each comparator takes the address of the one before, under the same factory.
START_TEST(later_family_follows_its_live_comparator) {
  enum { kKeys = 5000 };
  static const struct {
    const char *name;
    bool folds;
  } kComparators[] = {{"leveldb.BytewiseComparator", false},
                      {"folded", true},
                      {"exact", false},
                      {"leveldb.BytewiseComparator", true}};
  rocksdb_options_t *shared = options_from("memtable_factory=elh");
  std::optional<Text> comparator;
  for (const auto &[name, folds] : kComparators) {
    free(run(nullptr, "rm -rf db"));
    rdb::Options &options = Unwrap(shared);
    options.comparator = &comparator.emplace(name, folds);
    auto check = [&, folds = folds](rdb::DB &db,
                                    rdb::ColumnFamilyHandle *family) {
      comparator->calls = 0;
      ck_assert_uint_eq(Found(db, family, "Key", kKeys / 2), kKeys / 2);
      // A search of the tree would take a dozen comparisons.
      if (!folds) ck_assert_uint_le(comparator->calls, 2UL * kKeys);
      ck_assert_uint_eq(Found(db, family, "kEY", kKeys), folds ? kKeys : 0);
      std::unique_ptr<rdb::Iterator> scan(db.NewIterator({}, family));
      std::string last;
      size_t seen = 0;
      for (scan->SeekToFirst(); scan->Valid(); scan->Next(), seen++) {
        if (comparator->Compare(last, scan->key()) >= 0) break;
        last = scan->key().ToString();
      }
      ck_assert_uint_eq(seen, kKeys);
    };
    database d = database_open(options_from(""), "db");
    rdb::ColumnFamilyHandle *family = nullptr;
    ck_assert(Unwrap(d).CreateColumnFamily(options, "later", &family).ok());
    for (size_t i = 0; i < kKeys; i++) {
      const char *prefix = i < kKeys / 2 ? "Key" : "keY";
      if (!Unwrap(d).Put({}, family, Numbered(prefix, i), "v").ok()) ck_abort();
    }
    check(Unwrap(d), family);
    ck_assert(Unwrap(d).DestroyColumnFamilyHandle(family).ok());
    database_close(&d);

    rocksdb_options_t *plain = options_from("");
    const char *names[] = {"default", "later"};
    const rocksdb_options_t *each[] = {plain, shared};
    rocksdb_column_family_handle_t *handles[2];
    rocksdb_t *db = nullptr;
    ASSERT_DB(db = rocksdb_open_for_read_only_column_families(
                  plain, "db", 2, names, each, handles, 0, &error));
    d = database_wrap(db, plain);
    check(Unwrap(d), *reinterpret_cast<rdb::ColumnFamilyHandle **>(handles[1]));
    for (auto *handle : handles) rocksdb_column_family_handle_destroy(handle);
    database_close(&d);
  }
  rocksdb_options_destroy(shared);
}

// RocksDB's arena, with a limit.
class Arena final : public rdb::Allocator {
 public:
  char *Allocate(size_t size) override {
    if (dry) throw std::bad_alloc();
    return blocks_.emplace_back(new char[size]).get();
  }
  char *AllocateAligned(size_t size, size_t, rdb::Logger *) override {
    return Allocate(size);
  }

  size_t BlockSize() const override { return 0; }

  bool dry = false;

 private:
  std::vector<std::unique_ptr<char[]>> blocks_;
};

// It agrees with the built-in one on all keys of up to four bytes.
struct Namesake final : rdb::Comparator {
  const char *Name() const override {
    return rdb::BytewiseComparator()->Name();
  }
  int Compare(const rdb::Slice &a, const rdb::Slice &b) const override {
    bool long_keys = a.size() > 4 && b.size() > 4;
    return long_keys ? b.compare(a) : a.compare(b);
  }
  void FindShortestSeparator(std::string *, const rdb::Slice &) const override {
  }
  void FindShortSuccessor(std::string *) const override {}
};

START_TEST(comparator_with_a_built_in_name_keeps_its_own_order) {
  Namesake comparator;
  rocksdb_options_t *options = options_from("memtable_factory=elh");
  Unwrap(options).comparator = &comparator;
  database d = database_open(options, "db");
  for (const char *key : {"key 2", "key 1", "key 3"})
    database_put(&d, text_key(key), text_key("value"));
  std::unique_ptr<rdb::Iterator> scan(Unwrap(d).NewIterator({}));
  scan->SeekToFirst();
  ck_assert(scan->key() == "key 3");
  scan.reset();
  database_flush(&d);
  database_close(&d);
}

struct EntryOrder final : rdb::MemTableRep::KeyComparator {
  int operator()(const char *a, const char *b) const override {
    return (*this)(a, decode_key(b));
  }
  int operator()(const char *a, const rdb::Slice &b) const override {
    return decode_key(a).compare(b);
  }
};

// With the arena dry, each insert's first, second and third allocation fail in
// turn. RocksDB would take false for a duplicate, and true for a stored key.
START_TEST(insert_without_memory_throws_and_changes_nothing) {
  rocksdb_options_t *options = options_from("memtable_factory=elh");
  Arena arena;
  EntryOrder order;
  std::unique_ptr<rdb::MemTableRep> rep(
      Unwrap(options).memtable_factory->CreateMemTableRep(order, &arena,
                                                          nullptr, nullptr));
  size_t thrown = 0;
  size_t wrong = 0;
  for (uint64_t i = 0; i < 20000; i++) {
    char *entry = nullptr;
    arena.dry = false;
    rdb::KeyHandle handle = rep->Allocate(17, &entry);
    arena.dry = true;
    entry[0] = 16;
    elh_store64(entry + 1, i * ELH_GOLDEN);
    elh_store64(entry + 9, 0);
    for (size_t skipped = 0; !rep->Contains(entry); skipped++) {
      fail_allocation_after(skipped);
      try {
        bool stored =
            _i ? rep->InsertKeyConcurrently(handle) : rep->InsertKey(handle);
        wrong += !stored || !rep->Contains(entry);
      } catch (const std::bad_alloc &) {
        thrown++;
        wrong += rep->Contains(entry);
      }
      allocation_failed();
    }
    wrong += rep->InsertKey(handle);
  }
  ck_assert_uint_eq(wrong, 0);
  ck_assert_uint_gt(thrown, 30);
  rep.reset();
  rocksdb_options_destroy(options);
}

START_TEST(no_write_is_lost_to_a_failed_allocation_in_writing_or_recovery) {
  enum { kKeys = 5000 };
  size_t failures = 0;
  for (bool failed = true; failed; failures += failed) {
    free(run(nullptr, "rm -rf db"));
    failed = false;
    for (int life = 0; life < 2; life++) {
      rocksdb_options_t *options =
          options_from("memtable_factory=elh;avoid_flush_during_recovery=true");
      fail_allocation_after(failures);
      database d = database_open(options, "db");
      for (size_t i = 0; life == 0 && i < kKeys; i++) {
        if (!Unwrap(d).Put({}, Numbered("key", i), "v").ok()) ck_abort();
      }
      failed |= allocation_failed();
      ck_assert_uint_eq(
          Found(Unwrap(d), Unwrap(d).DefaultColumnFamily(), "key", kKeys),
          kKeys);
      database_close(&d);
    }
  }
  ck_assert_uint_ge(failures, 5);
}

struct Flushes final : rdb::EventListener {
  void OnMemTableSealed(const rdb::MemTableInfo &) override { count++; }
  std::atomic<int> count{0};
};

START_TEST(small_buffer_fills_little_sooner_than_the_skip_list) {
  size_t buffer = size_t{64 << 10} << 2 * _i;
  double flushes[2];
  for (int ours = 0; ours < 2; ours++) {
    rocksdb_options_t *options = options_from(
        ours ? "memtable_factory=elh" : "memtable_factory=skip_list");
    auto listener = std::make_shared<Flushes>();
    Unwrap(options).listeners.push_back(listener);
    Unwrap(options).write_buffer_size = buffer;
    Unwrap(options).disable_auto_compactions = true;
    database d = database_open(options, ours ? "ours" : "stock");
    for (uint64_t i = 0; i < buffer / 2; i++) {
      const uint64_t key[] = {i * ELH_GOLDEN, i};
      database_put(&d, {key, sizeof key}, {&i, sizeof i});
    }
    database_close(&d);
    flushes[ours] = listener->count;
  }
  ck_assert_double_le(flushes[1], 1.3 * flushes[0]);
}

// The skip list pads an entry to eight bytes, so each size fares differently.
START_TEST(small_entries_fill_a_buffer_little_sooner) {
  enum { kEntries = 60000 };
  uint64_t memory[2] = {};
  for (int ours = 0; ours < 2; ours++) {
    database d = database_open(
        options_from(ours
                         ? "memtable_factory=elh;arena_block_size=65536"
                         : "memtable_factory=skip_list;arena_block_size=65536"),
        ours ? "ours" : "stock");
    const char value[64] = "";
    for (uint64_t i = 0, random = 1; i < kEntries; i++) {
      uint64_t key = elh_random(&random);
      database_put(&d, {&key, sizeof key},
                   {value, 2 + 4 * static_cast<size_t>(_i)});
    }
    memory[ours] = database_property(&d, "rocksdb.cur-size-active-mem-table");
    database_close(&d);
  }
  ck_assert_uint_le(memory[1], memory[0] + memory[0] / 7);
}

START_TEST(quiet_family_takes_no_arena_block) {
  size_t memory[2][60];
  for (int ours = 0; ours < 2; ours++) {
    rocksdb_options_t *options = options_from(
        ours ? "memtable_factory=elh" : "memtable_factory=skip_list");
    auto manager = std::make_shared<rdb::WriteBufferManager>(1 << 30);
    Unwrap(options).write_buffer_manager = manager;
    database d = database_open(options, ours ? "ours" : "stock");
    for (size_t i = 0; i < ELH_COUNT(memory[0]); i++) {
      database_put(&d, {&i, sizeof i}, {"", 0});
      uint64_t own = 0;
      rocksdb_property_int(d.db, "rocksdb.cur-size-active-mem-table", &own);
      memory[ours][i] = manager->memory_usage() + own;
      if (ours) ck_assert_uint_le(memory[1][i], memory[0][i] + (16 << 10));
    }
    database_close(&d);
  }
}

// As under Flink's managed memory. The writer waits for each flush, or the
// peak would show only how far ahead of them it can run.
START_TEST(many_families_keep_to_a_write_buffer_manager) {
  constexpr size_t kFamilies = 100;
  constexpr size_t kBudget = 8 << 20;
  size_t charged[2] = {};
  uint64_t used[2] = {};
  for (int ours = 0; ours < 2; ours++) {
    rocksdb_options_t *options = options_from(
        ours ? "memtable_factory=elh" : "memtable_factory=skip_list");
    auto manager = std::make_shared<rdb::WriteBufferManager>(kBudget);
    Unwrap(options).write_buffer_manager = manager;
    Unwrap(options).arena_block_size = 16 << 10;
    Unwrap(options).avoid_flush_during_shutdown = true;
    rdb::ColumnFamilyOptions each(Unwrap(options));
    database d = database_open(options, ours ? "ours" : "stock");
    std::vector<std::string> names(kFamilies);
    for (size_t i = 0; i < kFamilies; i++) names[i] = std::to_string(i);
    std::vector<rdb::ColumnFamilyHandle *> families;
    ck_assert(Unwrap(d).CreateColumnFamilies(each, names, &families).ok());
    rdb::WriteOptions no_wal;
    no_wal.disableWAL = true;
    const std::string value(200, 'v');
    for (uint64_t i = 0, random = 1; i < 50000; i++) {
      uint64_t key = elh_random(&random);
      if (!Unwrap(d)
               .Put(no_wal, families[key % kFamilies], std::to_string(key),
                    value)
               .ok())
        ck_abort_msg("a Put failed");
      charged[ours] = std::max(charged[ours], manager->memory_usage());
      if (manager->memory_usage() == manager->mutable_memtable_memory_usage())
        continue;
      uint64_t all = 0;
      Unwrap(d).GetAggregatedIntProperty("rocksdb.size-all-mem-tables", &all);
      used[ours] = std::max(used[ours], all);
      ck_assert(Unwrap(d).PauseBackgroundWork().ok());
      ck_assert(Unwrap(d).ContinueBackgroundWork().ok());
    }
    for (auto *family : families) delete family;
    database_close(&d);
  }
  ck_assert_uint_ge(used[0], kBudget * 3 / 4);
  ck_assert_uint_le(charged[1], std::min(kBudget, charged[0] + kBudget / 50));
  // Each memtable's first pages are on the heap.
  ck_assert_uint_le(used[1], used[0] + kFamilies * (10 << 10));
}

}  // namespace

TESTS() {
  TEST(comparator_with_a_built_in_name_keeps_its_own_order);
  TEST(later_family_follows_its_live_comparator);
  TEST_BOTH(insert_without_memory_throws_and_changes_nothing);
  TEST(no_write_is_lost_to_a_failed_allocation_in_writing_or_recovery);
  TEST_RANGE(small_buffer_fills_little_sooner_than_the_skip_list, 2);
  TEST_RANGE(small_entries_fill_a_buffer_little_sooner, 10);
  TEST(quiet_family_takes_no_arena_block);
  TEST(many_families_keep_to_a_write_buffer_manager);
}
