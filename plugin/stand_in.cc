// elh in the place of a stock filter, for a program that has never heard of it.
//
// A stand-in writes the stock policy's name in the OPTIONS file. So the
// database opens as it always did once the program runs alone again.
#include <rocksdb/convenience.h>
#include <rocksdb/table.h>
#include <rocksdb/utilities/object_registry.h>

#include <cstdlib>
#include <cstring>

#include "elh/rocksdb.h"
#include "plugin/plugin.h"
#include "util/error.h"

namespace elh {
namespace {

using Owned = std::unique_ptr<const rdb::FilterPolicy>;

struct Replacement {
  elh_filter_options options;
  bool sets_bits;
  elh_rocksdb_replaced_fn *told;
};

// Set once, and never freed.
std::atomic<const Replacement *> replacement{nullptr};

// What elh asks of RocksDB itself may come back here, through the preloaded
// library.
thread_local bool wants_stock = false;

template <typename Make>
const rdb::FilterPolicy *Stock(Make make) {
  struct Flag {
    Flag() { wants_stock = true; }
    ~Flag() { wants_stock = false; }
  } flag;
  return make();
}

// The bits a key that a policy takes in the last level. Ribbon's number is that
// of an equally accurate Bloom filter, so only its builder can say.
double BitsOf(const rdb::FilterPolicy &stock) {
  constexpr size_t kBytes = size_t{1} << 20;
  rdb::BlockBasedTableOptions table;
  table.optimize_filters_for_memory = false;
  rdb::FilterBuildingContext context(table);
  context.num_levels = 7;
  context.level_at_creation = context.num_levels - 1;
  context.reason = rdb::TableFileCreationReason::kCompaction;
  std::unique_ptr<rdb::FilterBitsBuilder> builder(
      stock.GetBuilderWithContext(context));
  if (!builder) return 0;
  size_t hundredths = 800 * kBytes / builder->ApproximateNumEntries(kBytes);
  return static_cast<double>(hundredths) / 100;
}

class StandIn final : public rdb::FilterPolicy {
 public:
  StandIn(std::string id, const elh_filter_options &options)
      : id_(std::move(id)), own_(MakeFilterPolicy(options)) {}

  const char *Name() const override { return "elh-stand-in"; }
  std::string GetId() const override { return id_; }
  const char *CompatibilityName() const override {
    return own_->CompatibilityName();
  }

  rdb::FilterBitsBuilder *GetBuilderWithContext(
      const rdb::FilterBuildingContext &context) const override {
    return own_->GetBuilderWithContext(context);
  }

  rdb::FilterBitsReader *GetFilterBitsReader(
      const rdb::Slice &block) const override {
    return own_->GetFilterBitsReader(block);
  }

  rdb::Status ValidateOptions(
      const rdb::DBOptions &db,
      const rdb::ColumnFamilyOptions &family) const override {
    return own_->ValidateOptions(db, family);
  }

 protected:
  // Ribbon's one option means nothing here, but the program may set it.
  rdb::Status ConfigureOptions(
      const rdb::ConfigOptions &config,
      const std::unordered_map<std::string, std::string> &values,
      std::unordered_map<std::string, std::string> *unused) override {
    auto rest = values;
    rest.erase("bloom_before_level");
    return FilterPolicy::ConfigureOptions(config, rest, unused);
  }

 private:
  std::string id_;
  std::shared_ptr<const rdb::FilterPolicy> own_;
};

// Gives `stock` back if it builds no filter, or if memory ran out.
const rdb::FilterPolicy *StandInFor(const rdb::FilterPolicy *stock) noexcept {
  const Replacement *r = replacement;
  if (!r || !stock || wants_stock) return stock;
  try {
    elh_filter_options options = r->options;
    double asked = BitsOf(*stock);
    if (asked == 0) return stock;
    if (!r->sets_bits) options.bits_per_key = asked < 1 ? 1 : asked;
    Owned stand_in = std::make_unique<StandIn>(stock->GetId(), options);
    if (r->told) r->told(stock->GetId().c_str(), options.bits_per_key);
    delete stock;
    return stand_in.release();
  } catch (const std::bad_alloc &) {
    return stock;
  }
}

// The ids are those that RocksDB knows, such as bloomfilter:10:false and
// ribbonfilter:9.9:-1. A library that is added later is asked first.
void AddStockNames() {
  using Pattern = rdb::ObjectLibrary::PatternEntry;
  auto make = [](const std::string &id, Owned *owner, std::string *) {
    char *rest = nullptr;
    double bits = std::strtod(id.c_str() + id.find(':') + 1, &rest);
    int level =
        *rest ? static_cast<int>(std::strtol(rest + 1, nullptr, 10)) : 0;
    owner->reset(StandInFor(Stock([&] {
      return id.find("ibbon") == std::string::npos
                 ? rdb::NewBloomFilterPolicy(bits)
                 : rdb::NewRibbonFilterPolicy(bits, level);
    })));
    return owner->get();
  };
  auto with_bits = [](const char *name, const char *other) {
    return Pattern(name, false).AnotherName(other).AddNumber(":", false);
  };
  Pattern bloom = with_bits("bloomfilter", "rocksdb.BloomFilter");
  Pattern ribbon = with_bits("ribbonfilter", "rocksdb.RibbonFilter");
  auto library = rdb::ObjectRegistry::Default()->AddLibrary("elh-stand-in");
  for (const Pattern &pattern : {bloom, Pattern(bloom).AddSuffix(":false"),
                                 Pattern(bloom).AddSuffix(":true"), ribbon,
                                 Pattern(ribbon).AddNumber(":", true)})
    library->AddFactory<const rdb::FilterPolicy>(pattern, make);
}

}  // namespace

const rdb::FilterPolicy *NewStockPolicy() {
  return Stock([] { return rdb::NewBloomFilterPolicy(10); });
}

}  // namespace elh

elh_status elh_rocksdb_replace_stock(const char *policy,
                                     elh_rocksdb_replaced_fn *told,
                                     elh_error *error) {
  if (!policy) return ELH_FAIL(error, ELH_INVALID, "elh: policy is NULL");
  elh::Replacement wanted = {
      elh_filter_defaults(),
      std::strstr(policy, "elh:") || std::strstr(policy, "bits_per_key"), told};
  elh_status status = elh_filter_options_parse(policy, &wanted.options, error);
  if (status == ELH_OK) status = elh_rocksdb_register(error);
  if (status != ELH_OK) return status;
  try {
    [[maybe_unused]] static const bool added = (elh::AddStockNames(), true);
    elh::replacement = new elh::Replacement(wanted);
    return ELH_OK;
  } catch (const std::bad_alloc &) {
    return elh_out_of_memory(error);
  }
}

const void *elh_rocksdb_stand_in(const void *stock) {
  return elh::StandInFor(static_cast<const elh::rdb::FilterPolicy *>(stock));
}
