// The elh command finds the keys that RocksDB does, in any kind of database and
// in each dump of one.
#include <rocksdb/comparator.h>
#include <rocksdb/convenience.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/utilities/checkpoint.h>
#include <rocksdb/utilities/transaction_db.h>

#include <algorithm>
#include <atomic>
#include <fstream>
#include <thread>

#include "tests/database/cxx.h"
#include "tests/support/databases.h"

#define ASSERT_STATUS(call)                                            \
  do {                                                                 \
    rdb::Status outcome = (call);                                      \
    if (!outcome.ok()) ck_abort_msg("%s", outcome.ToString().c_str()); \
  } while (0)

namespace {

// The fields that depend on nothing but the set of keys.
std::string Study(const std::string &command) {
  char *output = run(nullptr, "(%s) 2>/dev/null", command.c_str());
  std::string text = output;
  free(output);
  ASSERT_CONTAINS(text.c_str(), "\"positions\"");
  return text.substr(
      0, std::min(text.find("\"filter\""), text.find("\"learning_helps\"")));
}

std::string StudyOfScan(rdb::DB &db, const rdb::ReadOptions &read = {}) {
  {
    std::ofstream file("scanned");
    std::unique_ptr<rdb::Iterator> at(db.NewIterator(read));
    for (at->SeekToFirst(); at->Valid(); at->Next())
      file << at->key().ToString(true) << '\n';
  }
  return Study(ELH " analyze scanned --format hex --json");
}

void AssertStudy(const std::string &command, const std::string &expected) {
  std::string found = Study(command + " --json");
  ck_assert_msg(found == expected, "%s gave\n%.400s\nand not\n%.400s",
                command.c_str(), found.c_str(), expected.c_str());
}

std::string Key(unsigned i) {
  return "user/" + std::to_string(i * 2654435761U) + "/name";
}

// Three files and a log, which overwrite and delete each other's keys.
void Churn(rdb::DB &db, bool with_ranges) {
  for (unsigned round = 0; round < 4; round++) {
    for (unsigned i = round * 500; i < round * 500 + 1200; i++) {
      ASSERT_STATUS(i % 7 == round ? db.Delete({}, Key(i))
                                   : db.Put({}, Key(i), std::string(40, 'v')));
    }
    std::string from = Key(round + 1);
    std::string to = Key(round + 35);
    if (db.GetOptions().comparator->Compare(from, to) > 0) from.swap(to);
    if (with_ranges && round % 2 == 1) {
      ASSERT_STATUS(db.Put({}, to, "the end of a range stays"));
      ASSERT_STATUS(db.DeleteRange({}, db.DefaultColumnFamily(), from, to));
    }
    if (round < 3) ASSERT_STATUS(db.Flush({}));
    if (round == 1) ASSERT_STATUS(db.CompactRange({}, nullptr, nullptr));
  }
}

#define TABLE(options) "block_based_table_factory={" options "}"
#define DICTIONARY ";compression_opts={max_dict_bytes=4096}"

const char *const kOptions[] = {
    "compression=kNoCompression;" TABLE("checksum=kCRC32c;format_version=2"),
    "compression=kSnappyCompression;" TABLE(
        "checksum=kxxHash;format_version=3"),
    "compression=kZlibCompression;" TABLE("checksum=kxxHash64") DICTIONARY,
    "compression=kBZip2Compression;" TABLE("checksum=kNoChecksum"),
    "compression=kLZ4Compression" DICTIONARY,
    "compression=kLZ4HCCompression;recycle_log_file_num=4;wal_recovery_mode="
    "kPointInTimeRecovery",
    "compression=kZSTD;compression_opts={max_dict_bytes=4096;zstd_max_train_"
    "bytes=100000}",
    "comparator=rocksdb.ReverseBytewiseComparator;merge_operator="
    "StringAppendOperator",
    "num_levels=12;level_compaction_dynamic_level_bytes=true;max_manifest_file_"
    "size=100",
    "enable_blob_files=true;enable_blob_garbage_collection=true;atomic_flush="
    "true",
    TABLE("index_type=kTwoLevelIndexSearch;partition_filters=true;filter_"
          "policy=elh;"
          "metadata_block_size=64;block_size=256"),
    TABLE("index_type=kBinarySearchWithFirstKey;index_block_restart_interval=8;"
          "data_block_index_type=kDataBlockBinaryAndHash;block_size=512"),
#if ROCKSDB_VERSION >= 1100
    TABLE("separate_key_value_in_data_block=true;format_version=7"),
    TABLE("separate_key_value_in_data_block=true;format_version=6;"
          "data_block_index_type=kDataBlockBinaryAndHash"),
#endif
};

START_TEST(database_gives_the_keys_of_a_scan_and_is_unchanged) {
  rocksdb_options_t *options = options_from(kOptions[_i]);
  const auto &linked = rdb::GetSupportedCompressions();
  if (std::count(linked.begin(), linked.end(), Unwrap(options).compression) ==
      0) {
    printf("NOT TESTED: this RocksDB can't write %s\n", kOptions[_i]);
    rocksdb_options_destroy(options);
    return;
  }
  database d = database_open(options, "db");
  Churn(Unwrap(d), true);
  std::string expected = StudyOfScan(Unwrap(d));
  database_close(&d);
  const char *state = "ls -l --full-time db; cat db/* | cksum";
  char *before = run(nullptr, "%s", state);
  AssertStudy(ELH " analyze db", expected);
  assert_prints(ELH " inspect db", 0, "Column family Level  Files");
  assert_prints(state, 0, before);
  free(before);
}

static const char *const kEachDumps[] = {
    LDB " --db=db scan",
    LDB " --db=db scan --hex",
    LDB " --db=db scan --value_hex",
    LDB " --db=db dump",
    LDB " --db=db dump --hex | sed 's/$/\\r/'",
    SST_DUMP " --file=db --command=scan",
    SST_DUMP " --file=db --command=scan --output_hex"};

START_TEST(each_dump_gives_the_keys_of_its_database) {
  database d = database_open(options_from(""), "db");
  Churn(Unwrap(d), false);
  database_flush(&d);
  std::string expected = StudyOfScan(Unwrap(d));
  database_close(&d);
  AssertStudy(std::string(kEachDumps[_i]) + " | tee dump | " ELH " analyze -",
              expected);
  assert_prints(ELH
                " partition dump --bins 1 2>/dev/null | wc -l >count; wc -l "
                "<scanned | cmp - count",
                0, "");
}

START_TEST(one_sst_gives_its_own_keys) {
  database d = database_open(options_from(""), "db");
  key_split keys = split_workload("object:64", 3000);
  store(&d, &keys.stored);
  std::string expected = StudyOfScan(Unwrap(d));
  database_close(&d);
  key_split_free(&keys);
  AssertStudy("cp db/*.sst any-name && " ELH " analyze any-name", expected);
  assert_prints("head -c 5000 any-name >cut.sst; " ELH " analyze cut.sst", 1,
                "cut.sst: not a complete");
}

class ByLength final : public rdb::Comparator {
 public:
  const char *Name() const override { return "test.ByLength"; }
  int Compare(const rdb::Slice &a, const rdb::Slice &b) const override {
    if (a.size() != b.size()) return a.size() < b.size() ? -1 : 1;
    return b.compare(a);
  }
  void FindShortestSeparator(std::string *, const rdb::Slice &) const override {
  }
  void FindShortSuccessor(std::string *) const override {}
};

START_TEST(own_comparator_needs_no_code) {
  static const ByLength comparator;
  rocksdb_options_t *options =
      options_from(TABLE("filter_policy=bloomfilter:10"));
  Unwrap(options).comparator = &comparator;
  database d = database_open(options, "db");
  Churn(Unwrap(d), false);
  std::string expected = StudyOfScan(Unwrap(d));
  database_close(&d);
  AssertStudy(ELH " analyze db", expected);
  assert_prints(ELH " analyze db", 0,
                "each sorted run is taken to span them all");
}

START_TEST(timestamps_are_no_part_of_a_key) {
  database d = database_open(
      options_from("comparator=leveldb.BytewiseComparator.u64ts"), "db");
  uint64_t time = 0;
  rdb::Slice now(reinterpret_cast<char *>(&time), sizeof time);
  rdb::DB &db = Unwrap(d);
  for (; time < 3000; time++) {
    std::string key = Key(static_cast<unsigned>(time % 900));
    ASSERT_STATUS(time % 11
                      ? db.Put({}, db.DefaultColumnFamily(), key, now, "v")
                      : db.Delete({}, db.DefaultColumnFamily(), key, now));
    if (time % 1300 == 1299) database_flush(&d);
  }
  rdb::ReadOptions read;
  read.timestamp = &now;
  std::string expected = StudyOfScan(db, read);
  database_close(&d);
  AssertStudy(ELH " analyze db", expected);
}

START_TEST(only_committed_transactions_count) {
  rdb::Options options;
  options.create_if_missing = options.allow_2pc = true;
  rdb::TransactionDBOptions policy;
  policy.write_policy = _i ? rdb::WRITE_PREPARED : rdb::WRITE_COMMITTED;
  rdb::TransactionDB *opened = nullptr;
  ASSERT_STATUS(rdb::TransactionDB::Open(options, policy, "db", &opened));
  std::unique_ptr<rdb::TransactionDB> db(opened);
  std::unique_ptr<rdb::Transaction> undecided;
  for (unsigned i = 0; i < 60; i++) {
    std::unique_ptr<rdb::Transaction> t(db->BeginTransaction({}));
    ASSERT_STATUS(t->SetName("t" + std::to_string(i)));
    for (unsigned j = 0; j < 10; j++)
      ASSERT_STATUS(t->Put(Key(10 * i + j), "v"));
    ASSERT_STATUS(t->Prepare());
    if (i == 20) ASSERT_STATUS(db->Flush({}));
    if (i == 50) {
      undecided = std::move(t);
    } else {
      ASSERT_STATUS(i % 5 == 4 ? t->Rollback() : t->Commit());
    }
  }
  AssertStudy(ELH " analyze db", StudyOfScan(*db));
  ASSERT_STATUS(undecided->Rollback());
}

START_TEST(ingested_file_is_newer_than_what_it_covers) {
  database d = open_with("elh", "", "db");
  Churn(Unwrap(d), false);
  rdb::SstFileWriter writer({}, {});
  ASSERT_STATUS(writer.Open("new.sst"));
  ASSERT_STATUS(writer.Delete(Key(1)));
  ASSERT_STATUS(writer.Put("zebra", "v"));
  ASSERT_STATUS(writer.Finish());
  rdb::IngestExternalFileOptions how;
  how.write_global_seqno = true;
  ASSERT_STATUS(Unwrap(d).IngestExternalFile({"new.sst"}, how));
  AssertStudy(ELH " analyze db", StudyOfScan(Unwrap(d)));
  assert_prints(ELH " inspect db --require-elh", 0, "waits to be rewritten");
  database_close(&d);
}

START_TEST(every_column_family_of_a_checkpoint_is_reported) {
  database d =
      database_open(options_from(TABLE("filter_policy=bloomfilter:10")), "db");
  rdb::DB &db = Unwrap(d);
  for (unsigned i = 0; i < 20; i++) {
    rdb::ColumnFamilyHandle *family = nullptr;
    ASSERT_STATUS(db.CreateColumnFamily(Unwrap(d.options),
                                        "f " + std::to_string(i), &family));
    for (unsigned key = 0; key < 1000 + i; key++)
      ASSERT_STATUS(db.Put({}, family, Key(key), "v"));
    ASSERT_STATUS(i == 7 ? db.DropColumnFamily(family) : db.Flush({}, family));
    ASSERT_STATUS(db.DestroyColumnFamilyHandle(family));
  }
  rdb::Checkpoint *checkpoint = nullptr;
  ASSERT_STATUS(rdb::Checkpoint::Create(&db, &checkpoint));
  ASSERT_STATUS(checkpoint->CreateCheckpoint("copy"));
  delete checkpoint;
  database_close(&d);
  assert_prints(ELH " analyze copy | grep -c 'times fewer reads'", 0, "19\n");
  assert_prints(ELH " analyze copy", 0,
                "default: 0 entries, 0 files, 0 sorted runs\n  Filter: Nothing "
                "to gain yet");
  assert_prints(ELH " analyze copy --column-family 'f 19' --json", 0,
                "\"keys\": 1019,");
  assert_prints(ELH " analyze copy --column-family 'f 7'", 1,
                "only default, f 0, f 1");
}

START_TEST(database_in_use_can_be_read) {
  database d = database_open(
      options_from("write_buffer_size=65536;target_file_size_base=16384;"
                   "max_manifest_file_size=4096;" TABLE("filter_policy=elh")),
      "db");
  Churn(Unwrap(d), false);
  std::atomic<bool> done{false};
  std::thread writer([&] {
    for (unsigned i = 0; !done; i++)
      if (!Unwrap(d).Put({}, Key(i % 5000), std::string(40, 'v')).ok()) abort();
  });
  assert_prints("for i in $(seq 40); do " ELH
                " inspect db --require-elh >/dev/null || exit; done; " ELH
                " analyze db",
                0, "these files have elh's filters");
  done = true;
  writer.join();
  database_close(&d);
}

}  // namespace

TESTS() {
  TEST_SWEEP(database_gives_the_keys_of_a_scan_and_is_unchanged,
             ELH_COUNT(kOptions), 2);
  TEST_SWEEP(each_dump_gives_the_keys_of_its_database, ELH_COUNT(kEachDumps),
             3);
  TEST(one_sst_gives_its_own_keys);
  TEST(own_comparator_needs_no_code);
  TEST(timestamps_are_no_part_of_a_key);
  TEST_BOTH(only_committed_transactions_count);
  TEST(ingested_file_is_newer_than_what_it_covers);
  TEST(every_column_family_of_a_checkpoint_is_reported);
  TEST(database_in_use_can_be_read);
}
