// The way out, and elh under a stock policy's name.
#include <rocksdb/convenience.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>

#include "bench/engine/policy.h"
#include "tests/database/cxx.h"
#include "tests/support/databases.h"

namespace {

#define LEAVING "{id=elh;layout=stock}"

// Opens, adds a file, and counts.
double WastedUnder(const char *filter, const char *more, const key_split &keys,
                   size_t part, const char *path) {
  database d = open_with(filter, more, path);
  rdb::DB &db = Unwrap(d);
  key_set some = keys.stored;
  some.count /= 5;
  some.keys += part * some.count;
  store(&d, &some);
  if (*more) {
    ck_assert(db.EnableAutoCompaction({db.DefaultColumnFamily()}).ok());
    database_settle(&d);
  }
  filter_tally tally =
      database_tally(&d, keys.missing.keys, keys.missing.count);
  ck_assert_uint_eq(database_tally(&d, keys.stored.keys, 100).found, 100);
  database_close(&d);
  return tally.fpr;
}

START_TEST(no_step_out_wastes_more_reads_than_stock) {
  key_split keys = split_workload("object:40", 40000);
  shuffle_keys(keys.stored.keys, keys.stored.count, 1);
  double most = 1.2 * WastedUnder("bloomfilter:10", "", keys, 0, "db");
  ck_assert_double_le(WastedUnder("elh", "", keys, 1, "db"), most);
  ck_assert_double_le(WastedUnder(LEAVING, "", keys, 2, "db"), most);
  assert_prints(ELH " inspect db --require-stock", 3,
                "1 of 3 files has an elh filter. 33.");
  free(run(nullptr, "cp -r db too_soon"));
  ck_assert_double_ge(WastedUnder("bloomfilter:10", "", keys, 3, "too_soon"),
                      10 * most);
  sleep(2);  // RocksDB keeps a file's age in whole seconds
  ck_assert_double_le(
      WastedUnder(LEAVING, "periodic_compaction_seconds=1", keys, 3, "db"),
      most);
  assert_prints(ELH " inspect db --require-stock --json", 0,
                "\"bytes_with_elh\": 0");
  ck_assert_double_le(WastedUnder("bloomfilter:10", "", keys, 4, "db"), most);
  key_split_free(&keys);
}

START_TEST(stock_layout_writes_the_very_bytes_of_bloomfilter) {
  key_split keys = split_workload("object:40", 4000);
  std::string blocks[2];
  for (int ours = 0; ours < 2; ours++) {
    policy *p =
        policy_open(ours ? "{id=elh:7.5;layout=stock}" : "bloomfilter:7.5");
    policy_builder *builder = policy_begin(p, false);
    policy_add(builder, keys.stored.keys, keys.stored.count);
    elh_key block = policy_finish(builder);
    blocks[ours].assign(static_cast<const char *>(block.data), block.size);
    policy_end(builder);
    policy_close(p);
  }
  ck_assert(blocks[0].size() > 1800 && blocks[0] == blocks[1]);
  key_split_free(&keys);
}

bool UsesElh(const char *filter) {
  std::string text =
      "block_based_table_factory={filter_policy=" + std::string(filter) + "}";
  rocksdb_options_t *options = options_from(text.c_str());
  bool uses = elh_rocksdb_uses_filter(options);
  rocksdb_options_destroy(options);
  return uses;
}

START_TEST(options_say_whether_a_stand_in_writes_elh) {
  ck_assert(!UsesElh("bloomfilter:10") && !UsesElh(LEAVING));
  ASSERT_OK(elh_rocksdb_replace_stock("elh", nullptr, nullptr));
  ck_assert(UsesElh("bloomfilter:10") && UsesElh("ribbonfilter:10") &&
            !UsesElh("bloomfilter:0"));
  elh_rocksdb_keep_stock();
  ck_assert(!UsesElh("bloomfilter:10"));
}

START_TEST(stand_in_has_the_name_and_options_of_its_stock_policy) {
  ASSERT_OK(elh_rocksdb_replace_stock("elh", nullptr, nullptr));
  std::string seen[2];
  for (int replaced = 0; replaced < 2; replaced++) {
    const void *made = rdb::NewRibbonFilterPolicy(10, 0);
    std::unique_ptr<rdb::FilterPolicy> ribbon(static_cast<rdb::FilterPolicy *>(
        const_cast<void *>(replaced ? elh_rocksdb_stand_in(made) : made)));
    bool set = ribbon->ConfigureOption({}, "bloom_before_level", "3").ok();
    ck_assert_int_eq(set, ROCKSDB_VERSION >= 807);
    seen[replaced] = ribbon->Name() + ribbon->GetId() + ribbon->ToString({});
  }
  ck_assert_str_eq(seen[0].c_str(), seen[1].c_str());
}

}  // namespace

TESTS() {
  TEST(no_step_out_wastes_more_reads_than_stock);
  TEST(stock_layout_writes_the_very_bytes_of_bloomfilter);
  TEST(options_say_whether_a_stand_in_writes_elh);
  TEST(stand_in_has_the_name_and_options_of_its_stock_policy);
}
