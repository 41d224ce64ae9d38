#include "bindings/java/native/host.h"

#include <rocksdb/convenience.h>
#include <rocksdb/table.h>

#include "elh/rocksdb.h"
#include "plugin/plugin.h"
#include "util/error.h"

namespace elh::host {

// The library may be another patch than the headers. Loading has found each
// symbol, and registering checks the virtual methods. That leaves the table
// options, which RocksDB sets here by name, and the plugin reads by place.
elh_status Register(elh_error *error) {
  elh_status status = elh_rocksdb_register(error);
  if (status != ELH_OK) return status;
  std::shared_ptr<rdb::TableFactory> factory;
  rdb::TableFactory::CreateFromString(
      rdb::ConfigOptions(),
      "id=BlockBasedTable;block_cache=12345;cache_index_and_filter_blocks=true;"
      "metadata_block_size=777;optimize_filters_for_memory=false;"
      "detect_filter_construct_corruption=true;prepopulate_block_cache="
      "kFlushOnly",
      &factory)
      .PermitUncheckedError();
  using Table = rdb::BlockBasedTableOptions;
  const Table *table = factory ? factory->GetOptions<Table>() : nullptr;
  if (table && table->cache_index_and_filter_blocks &&
      table->metadata_block_size == 777 &&
      !table->optimize_filters_for_memory &&
      table->detect_filter_construct_corruption &&
      table->prepopulate_block_cache ==
          Table::PrepopulateBlockCache::kFlushOnly &&
      table->block_cache && table->block_cache->GetCapacity() == 12345)
    return ELH_OK;
  return ELH_FAIL(
      error, ELH_UNSUPPORTED,
      "elh: this RocksJava's table options differ from those of RocksDB %d.%d",
      ROCKSDB_MAJOR, ROCKSDB_MINOR);
}

elh_status NewFilter(const char *text, Policy *policy, elh_error *error) {
  return MakeFilterPolicy(text, policy, error);
}

elh_status NewMemTableFactory(rdb::MemTableRepFactory **factory, elh_error *) {
  *factory = elh::NewMemTableFactory();
  return ELH_OK;
}

// By the options' text, since their layout changes with nearly every version,
// and the headers may be a neighbour's.
bool UsesFilter(const rdb::ColumnFamilyOptions &options) {
  static constexpr char kField[] = "filter_policy={";
  std::string text;
  rdb::ConfigOptions config;
  config.depth =
      rdb::ConfigOptions::kDepthDetailed;  // or a table is only named
  StandInWasNamed() = false;
  if (!rdb::GetStringFromColumnFamilyOptions(config, options, &text).ok())
    return false;
  if (StandInWasNamed()) return true;
  size_t start = text.find(kField);
  if (start == std::string::npos) return false;
  start += sizeof kField - 2;
  text = text.substr(start, text.find('}', start) + 1 - start);
  elh_filter_options parsed;
  return text.find("id=elh") != std::string::npos &&
         elh_filter_options_parse(text.c_str(), &parsed, nullptr) == ELH_OK &&
         parsed.bits_per_key > 0 && parsed.layout != ELH_LAYOUT_STOCK;
}

elh_status ReplaceStock(const char *text, elh_error *error) {
  return elh_rocksdb_replace_stock(text, nullptr, error);
}

void KeepStock() { elh_rocksdb_keep_stock(); }

Policy NewStandIn(double bits_per_key) {
  return Policy(static_cast<const rdb::FilterPolicy *>(
      elh_rocksdb_stand_in(rdb::NewBloomFilterPolicy(bits_per_key))));
}

}  // namespace elh::host
