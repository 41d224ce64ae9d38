// Each of RocksDB's options that changes which of the memtable's methods it
// calls.
#include <rocksdb/memtablerep.h>

#include <map>
#include <thread>

#include "tests/database/life.h"

namespace {

constexpr const char *kOptions[] = {
    "",
    ("allow_concurrent_memtable_write=false;"
     "memtable_insert_with_hint_prefix_extractor=fixed:2"),
    "allow_concurrent_memtable_write=false;inplace_update_support=true",
    "max_successive_merges=2",
    ("prefix_extractor=fixed:2;memtable_prefix_bloom_size_ratio=0.1;"
     "memtable_whole_key_filtering=true"),
    "experimental_mempurge_threshold=1;write_buffer_size=200000",
    "unordered_write=true",
    "enable_pipelined_write=true",
    "memtable_protection_bytes_per_key=8",
#if ROCKSDB_VERSION >= 906
    "paranoid_memory_checks=true",
#endif
#if ROCKSDB_VERSION >= 1007
    "memtable_protection_bytes_per_key=8;memtable_verify_per_key_checksum_on_"
    "seek=true",
#endif
#if ROCKSDB_VERSION >= 1101
    "memtable_batch_lookup_optimization=true",
    "memtable_batch_lookup_optimization=true;paranoid_memory_checks=true",
    "memtable_batch_lookup_optimization=true;memtable_protection_bytes_per_key="
    "8;memtable_verify_per_key_checksum_on_seek=true",
#endif
};

rdb::Options WithMemtable(const std::string &name, const std::string &more) {
  return Life::Parse("",
                     "merge_operator=StringAppendOperator;avoid_flush_during_"
                     "shutdown=true;memtable_factory=" +
                         name + ";" + more);
}

START_TEST(every_way_of_reading_follows_a_model) {
  enum { kBatch = 8 };
  Life life(WithMemtable("elh", kOptions[_i]));
  rdb::DB &db = *life.db;
  std::map<std::string, std::string> model;
  auto some_key = [&] {
    return Ordered(elh_random(&life.random) % 6000 * ELH_GOLDEN);
  };
  auto expected = [&](const std::string &key) {
    return model.count(key) ? model[key] : "";
  };
  rdb::WriteOptions write;
  rdb::ReadOptions in_order;
  in_order.total_order_seek = true;
  for (size_t step = 0; step < 12000; step++) {
    std::string key = some_key();
    std::string value = std::to_string(step % 10);
    write.memtable_insert_hint_per_batch = step % 2;
    if (step % 7 == 0) {
      MUST(db.Delete(write, life.family, key));
      model.erase(key);
    } else if (step % 3 == 0 && !life.options.inplace_update_support) {
      MUST(db.Merge(write, life.family, key, value));
      model[key] = model.count(key) ? model[key] + "," + value : value;
    } else {
      MUST(db.Put(write, life.family, key, model[key] = value));
    }
    if (step % kBatch != 0) continue;
    std::string names[kBatch];
    rdb::Slice keys[kBatch];
    rdb::PinnableSlice values[kBatch];
    rdb::Status statuses[kBatch];
    for (size_t i = 0; i < kBatch; i++) keys[i] = names[i] = some_key();
    db.MultiGet({}, life.family, kBatch, keys, values, statuses);
    for (size_t i = 0; i < kBatch; i++) {
      value.clear();
      rdb::Status single = db.Get({}, life.family, keys[i], &value);
      if (single != statuses[i] || value != expected(names[i]) ||
          values[i] != value || !(single.ok() || single.IsNotFound()))
        ck_abort_msg("step %zu: %s", step, statuses[i].ToString().c_str());
    }
    std::unique_ptr<rdb::Iterator> scan(db.NewIterator(in_order, life.family));
    scan->Seek(names[0]);
    auto next = model.lower_bound(names[0]);
    if (next != model.end() && !(scan->Valid() && scan->key() == next->first))
      ck_abort_msg("step %zu: a seek is wrong", step);
  }
  ck_assert_uint_gt(model.size(), 3000);
}

constexpr const char *kWaysToWrite[] = {
    "", "unordered_write=true",
    "memtable_insert_with_hint_prefix_extractor=fixed:8"};

// Memtables come and go, often at the same address, while each thread keeps its
// finger. Every writer follows its own log with a tailing iterator.
START_TEST(logs_are_read_back_across_many_memtables) {
  enum { kWriters = 4, kBatches = 1500, kBatch = 10 };
  Life life(WithMemtable(
      "elh", std::string("write_buffer_size=100000;") + kWaysToWrite[_i]));
  std::atomic<size_t> wrong{0};
  auto write_log = [&](uint64_t log) {
    rdb::WriteOptions write;
    write.memtable_insert_hint_per_batch = log % 2;
    rdb::ReadOptions tailing;
    tailing.tailing = true;
    std::unique_ptr<rdb::Iterator> reader(
        life.db->NewIterator(tailing, life.family));
    auto key = [&](uint64_t n) { return Ordered(log) + Ordered(n); };
    for (uint64_t n = 0; n < uint64_t{kBatches} * kBatch; n += kBatch) {
      rdb::WriteBatch batch;
      for (uint64_t i = n; i < n + kBatch; i++)
        batch.Put(life.family, key(i), key(i));
      wrong += !life.db->Write(write, &batch).ok();
      std::string value;
      wrong += !life.db->Get({}, life.family, key(n / 2), &value).ok() ||
               value != key(n / 2);
      for (uint64_t i = n; i < n + kBatch; i++) {
        i == n ? reader->Seek(key(n)) : reader->Next();
        if (reader->Valid() && reader->key() == key(i)) continue;
        wrong++;
        return;
      }
    }
  };
  std::thread threads[kWriters];
  for (uint64_t log = 0; log < kWriters; log++)
    threads[log] = std::thread(write_log, log);
  for (std::thread &thread : threads) thread.join();
  ck_assert_uint_eq(wrong, 0);
}

// Before 9.2, RocksDB gives a prefix's hint to the skip list of range deletions
// too, whichever comes first.
START_TEST(range_deletions_can_share_a_prefix_with_hinted_keys) {
  Life life(WithMemtable("elh",
                         "memtable_insert_with_hint_prefix_extractor=fixed:8"));
  auto key = [](uint64_t log, uint64_t n) { return Ordered(log) + Ordered(n); };
  for (uint64_t n = 0; n < 2000; n++) {
    for (uint64_t log = 0; log < 2; log++) {
      if (n % 100 == log)
        MUST(life.db->DeleteRange({}, life.family, key(log, 0),
                                  key(log, n + 1)));
      life.Put(key(log, n));
    }
  }
  std::unique_ptr<rdb::Iterator> scan(life.db->NewIterator({}, life.family));
  size_t left = 0;
  for (scan->SeekToFirst(); scan->Valid(); scan->Next()) left++;
  ck_assert_uint_eq(left, 100 + 99);
}

// The Gets that give an overwritten value, when each key in turn has a bit
// flipped.
size_t SilentFaults(const rdb::Options &options, size_t count, size_t byte,
                    char bit) {
  Life life(options);
  for (const char *value : {"old", "new"}) {
    for (uint64_t i = 0; i < count; i++)
      MUST(life.db->Put({}, life.family,
                        "k" + Ordered(i * ELH_GOLDEN) + "/tail", value));
    if (*value == 'o') life.Flush();
  }
  rdb::ReadOptions in_place;
  in_place.pin_data = true;
  in_place.read_tier = rdb::kMemtableTier;
  std::unique_ptr<rdb::Iterator> scan(
      life.db->NewIterator(in_place, life.family));
  std::vector<rdb::Slice> keys;
  for (scan->SeekToFirst(); scan->Valid(); scan->Next())
    keys.push_back(scan->key());
  ck_assert_uint_eq(keys.size(), count);
  size_t silent = 0;
  for (const rdb::Slice &key : keys) {
    std::string asked = key.ToString();
    std::string value;
    char &flipped = const_cast<char &>(key.data()[byte]);
    flipped = static_cast<char>(flipped ^ bit);
    silent +=
        life.db->Get({}, life.family, asked, &value).ok() && value == "old";
    flipped = static_cast<char>(flipped ^ bit);
  }
  return silent;
}

constexpr const char *kChecks[] = {
    "memtable_protection_bytes_per_key=8",
#if ROCKSDB_VERSION >= 906
    "paranoid_memory_checks=true",
#endif
#if ROCKSDB_VERSION >= 1007
    ("memtable_protection_bytes_per_key=8;memtable_verify_per_key_checksum_on_"
     "seek=true"),
#endif
};

START_TEST(damaged_key_is_noticed_wherever_the_skip_list_notices_it) {
  const char *checks = kChecks[_i / 2];
  // With an index, and without one.
  size_t keys = _i % 2 ? 6000 : 2000;
  for (size_t byte : {0U, 1U, 2U, 13U}) {
    // Debian's skip list aborts on disorder, and the last byte causes none.
    if (ROCKSDB_VERSION < 906 && byte < 13) continue;
    for (char bit : {'\x01', '\x40'}) {
      size_t ours = SilentFaults(WithMemtable("elh", checks), keys, byte, bit);
      size_t stock =
          SilentFaults(WithMemtable("skip_list", checks), keys, byte, bit);
      // The index shows one entry, and two may have the tag.
      ck_assert_msg(ours <= stock + (ROCKSDB_VERSION < 906 ? 3 : 0),
                    "byte %zu, bit %d: %zu against %zu", byte, bit, ours,
                    stock);
    }
  }
}

#if ROCKSDB_VERSION < 811
// The index hashes keys again as it grows.
START_TEST(damaged_key_is_still_noticed_after_many_more_writes) {
  size_t caught[2] = {};
  for (int ours = 0; ours < 2; ours++) {
    Life life(WithMemtable(ours ? "elh" : "skip_list", kChecks[0]));
    auto key = [](uint64_t i) { return Ordered(i * ELH_GOLDEN) + "/tail"; };
    for (uint64_t i = 0; i < 6000; i++) life.Put(key(i));
    rdb::ReadOptions in_place;
    in_place.pin_data = true;
    std::unique_ptr<rdb::Iterator> scan(
        life.db->NewIterator(in_place, life.family));
    std::vector<char *> last_bytes;
    for (uint64_t i = 0; i < 100; i++) {
      scan->Seek(key(i));
      last_bytes.push_back(const_cast<char *>(&scan->key().data()[12]));
    }
    for (char *byte : last_bytes) ++*byte;
    for (uint64_t i = 6000; i < 50000; i++) life.Put(key(i));
    std::string value;
    for (uint64_t i = 0; i < 100; i++)
      caught[ours] +=
          life.db->Get({}, life.family, key(i), &value).IsCorruption();
  }
  ck_assert(caught[0] == 100 && caught[1] == 100);
}
#endif

// Whether RocksDB has type information is known from how it was built.
#ifdef __GXX_RTTI
START_TEST(plugins_objects_have_type_information) {
  rdb::Options options = WithMemtable("elh", "");
  ck_assert(
      !dynamic_cast<rdb::SkipListFactory *>(options.memtable_factory.get()));
}
#endif

}  // namespace

TESTS() {
  TEST(range_deletions_can_share_a_prefix_with_hinted_keys);
  TEST_EACH(logs_are_read_back_across_many_memtables, kWaysToWrite);
  TEST_EACH(every_way_of_reading_follows_a_model, kOptions);
  TEST_RANGE(damaged_key_is_noticed_wherever_the_skip_list_notices_it,
             2 * ELH_COUNT(kChecks));
#if ROCKSDB_VERSION < 811
  TEST(damaged_key_is_still_noticed_after_many_more_writes);
#endif
#ifdef __GXX_RTTI
  TEST(plugins_objects_have_type_information);
#endif
}
