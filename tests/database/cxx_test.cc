// Remote compaction, transactions, the write buffer manager and paranoid reads.
#include <rocksdb/utilities/transaction_db.h>
#include <rocksdb/write_buffer_manager.h>

#include "tests/database/cxx.h"
#include "tests/support/databases.h"

namespace {

using JobStatus = rdb::CompactionServiceJobStatus;
using JobInfo = rdb::CompactionServiceJobInfo;

class SecondProcess final : public rdb::CompactionService {
 public:
  explicit SecondProcess(const char *command) : command_(command) {}
  const char *Name() const override { return "SecondProcess"; }

#if ROCKSDB_VERSION >= 901
  rdb::CompactionServiceScheduleResponse Schedule(
      const JobInfo &, const std::string &job) override {
    return {"job", Start(job)};
  }
  JobStatus Wait(const std::string &, std::string *result) override {
    return Finish(result);
  }
#else
  JobStatus StartV2(const JobInfo &, const std::string &job) override {
    return Start(job);
  }
  JobStatus WaitForCompleteV2(const JobInfo &, std::string *result) override {
    return Finish(result);
  }
#endif

 private:
  static JobStatus Start(const std::string &job) {
    write_file("job", job.data(), job.size());
    return JobStatus::kSuccess;
  }

  JobStatus Finish(std::string *result) const {
    free(run(nullptr, "rm -rf out && %s", command_));
    *result = Contents("result");
    return JobStatus::kSuccess;
  }

  const char *command_;
};

static const struct {
  const char *command;
  const char *filter;
  double fpr;
} kRemoteCases[] = {{BUILD_DIR "/remote_worker_with_elh '{id=elh;layout=xor}'",
                     "elh xor", 0.004},
                    {BUILD_DIR "/remote_worker bloomfilter:10", "bloom", 0.015},
                    {BUILD_DIR "/remote_worker elh", "none", 1}};

START_TEST(remote_worker_writes_the_filter_that_it_has) {
  rocksdb_options_t *options = options_from(
      "block_based_table_factory={filter_policy={id=elh;layout=xor}};memtable_"
      "factory=elh");
  rocksdb_options_enable_statistics(options);
  Unwrap(options).compaction_service =
      std::make_shared<SecondProcess>(kRemoteCases[_i].command);
  database d = database_open(options, "db");
  key_split keys = split_workload("object:256", 10000);
  store(&d, &keys.stored);
  store(&d, &keys.stored);
  ck_assert(Unwrap(d).CompactRange({}, nullptr, nullptr).ok());
  ck_assert_uint_eq(elh_rocksdb_get_counters().learned_blocks, 2);
  assert_filters(&d, &keys, kRemoteCases[_i].fpr);
  database_close(&d);
  assert_prints(ELH " inspect db", 0, kRemoteCases[_i].filter);
  key_split_free(&keys);
}

// WritePrepared gives a batch one sequence number, and relies on the memtable
// to refuse a second entry for the same key.
START_TEST(transactions_may_write_a_key_twice) {
  rocksdb_options_t *options = options_from("memtable_factory=elh");
  rdb::TransactionDBOptions policy;
  policy.write_policy = static_cast<rdb::TxnDBWritePolicy>(_i);
  for (int life = 0; life < 2; life++) {
    rdb::TransactionDB *opened = nullptr;
    ck_assert(
        rdb::TransactionDB::Open(Unwrap(options), policy, "db", &opened).ok());
    std::unique_ptr<rdb::TransactionDB> db(opened);
    for (int i = 0; i < 300; i++) {
      std::string key = "key " + std::to_string(i);
      std::string value;
      if (life == 0) {
        std::unique_ptr<rdb::Transaction> transaction(db->BeginTransaction({}));
        ck_assert(transaction->SetName(key).ok() &&
                  transaction->Put(key, "first").ok() &&
                  transaction->Delete(key).ok() &&
                  transaction->Put(key, "last").ok() &&
                  transaction->Prepare().ok());
        ck_assert(db->Get({}, key, &value).IsNotFound());
        ck_assert(
            (i % 3 ? transaction->Commit() : transaction->Rollback()).ok());
      }
      ck_assert_int_eq(db->Get({}, key, &value).ok() && value == "last",
                       i % 3 != 0);
    }
  }
  rocksdb_options_destroy(options);
}

START_TEST(write_buffer_manager_sees_the_index) {
  rocksdb_options_t *options =
      options_from("memtable_factory=elh;arena_block_size=65536");
  auto manager = std::make_shared<rdb::WriteBufferManager>(1 << 30);
  Unwrap(options).write_buffer_manager = manager;
  database d = database_open(options, "db");
  for (uint64_t i = 0; i < 50000; i++)
    database_put(&d, {&i, sizeof i}, {"", 0});
  // An entry is 18 bytes, the tree about 10 more, and the index at least 5.
  ck_assert_uint_gt(manager->memory_usage(), 50000UL * 32);
  uint64_t count = 0;
  uint64_t size = 0;
  Unwrap(d).GetApproximateMemTableStats(
      {rdb::Slice("\x10", 1), rdb::Slice("\x12", 1)}, &count, &size);
  ck_assert_uint_eq(count, 392);
  database_close(&d);
}

#if ROCKSDB_VERSION >= 906
START_TEST(paranoid_reads_notice_a_damaged_key) {
  database d =
      database_open(options_from("memtable_factory=elh;paranoid_memory_checks="
                                 "true;avoid_flush_during_shutdown=true"),
                    "db");
  for (const char *key : {"a", "b", "c", "d"})
    database_put(&d, text_key(key), text_key("value"));
  rdb::ReadOptions pinned;
  pinned.pin_data = true;
  std::unique_ptr<rdb::Iterator> iterator(Unwrap(d).NewIterator(pinned));
  iterator->Seek("b");
  *const_cast<char *>(iterator->key().data()) = 'z';
  std::string value;
  ck_assert(Unwrap(d).Get({}, "c", &value).IsCorruption());
  for (iterator->SeekToFirst(); iterator->Valid();) iterator->Next();
  ck_assert(iterator->status().IsCorruption());
  iterator.reset();
  database_close(&d);
}
#endif

}  // namespace

TESTS() {
  TEST_EACH(remote_worker_writes_the_filter_that_it_has, kRemoteCases);
  TEST_UP_TO(transactions_may_write_a_key_twice, rdb::WRITE_UNPREPARED);
  TEST(write_buffer_manager_sees_the_index);
#if ROCKSDB_VERSION >= 906
  TEST(paranoid_reads_notice_a_damaged_key);
#endif
}
