#include "bindings/java/native/host.h"

#include <rocksdb/convenience.h>

#include "elh/rocksdb.h"
#include "plugin/plugin.h"

namespace elh::host {

elh_status Register(elh_error *error) { return elh_rocksdb_register(error); }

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
  if (!rdb::GetStringFromColumnFamilyOptions(config, options, &text).ok())
    return false;
  size_t start = text.find(kField);
  if (start == std::string::npos) return false;
  start += sizeof kField - 2;
  text = text.substr(start, text.find('}', start) + 1 - start);
  elh_filter_options parsed;
  return text.find("id=elh") != std::string::npos &&
         elh_filter_options_parse(text.c_str(), &parsed, nullptr) == ELH_OK &&
         parsed.bits_per_key > 0;
}

elh_status ReplaceStock(const char *text, elh_error *error) {
  return elh_rocksdb_replace_stock(text, nullptr, error);
}

Policy NewStandIn(double bits_per_key) {
  return Policy(static_cast<const rdb::FilterPolicy *>(
      elh_rocksdb_stand_in(rdb::NewBloomFilterPolicy(bits_per_key))));
}

}  // namespace elh::host
