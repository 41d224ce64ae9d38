// elh in the place of a stock filter, for a program that has never heard of it.
//
// A stand-in writes the stock policy's name in the OPTIONS file. So the
// database opens as it always did once the program runs alone again.
#include <rocksdb/convenience.h>
#include <rocksdb/table.h>
#include <rocksdb/utilities/object_registry.h>
#include <rocksdb/utilities/options_type.h>

#include <cstdlib>
#include <cstring>
#include <unordered_set>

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
  const Replacement *older = nullptr;  // so that none is taken for a leak
};

// Never freed, since other threads may be reading it.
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

// To the program it is the policy that was asked for, or none: it has that
// one's name and options.
class StandIn final : public rdb::FilterPolicy {
 public:
  // `stock` may be null. Nothing owns it until Keep().
  StandIn(const rdb::FilterPolicy *stock, const Replacement &r)
      : stock_(stock) {
    elh_filter_options options = r.options;
    double asked = stock ? BitsOf(*stock) : options.bits_per_key;
    if (asked == 0 || !r.sets_bits)
      options.bits_per_key = asked > 0 && asked < 1 ? 1 : asked;
    // A program that is leaving goes back to the very filter that it asked for.
    builds_as_asked_ =
        stock && options.layout == ELH_LAYOUT_STOCK && !r.sets_bits;
    bits_ = options.layout == ELH_LAYOUT_STOCK ? 0 : options.bits_per_key;
    own_ = MakeFilterPolicy(options);
    if (stock) PassOptionsOn();
  }

  void Keep(Owned stock) noexcept { owned_ = std::move(stock); }
  void Keep(std::shared_ptr<const rdb::FilterPolicy> stock) noexcept {
    shared_ = std::move(stock);
  }

  void Tell(const Replacement &r) const {
    if (r.told) r.told(GetId().c_str(), bits_);
  }

  const char *Name() const override {
    return stock_ ? stock_->Name() : "nullptr";
  }
  std::string GetId() const override {
    StandInWasNamed() |= bits_ > 0;
    return stock_ ? stock_->GetId() : Name();
  }
  const char *CompatibilityName() const override {
    return own_->CompatibilityName();
  }

  rdb::FilterBitsBuilder *GetBuilderWithContext(
      const rdb::FilterBuildingContext &context) const override {
    return (builds_as_asked_ ? stock_ : own_.get())
        ->GetBuilderWithContext(context);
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

 private:
  static rdb::Status SetIn(const rdb::ConfigOptions &config,
                           const std::string &name, const std::string &value,
                           void *stock) {
    return static_cast<rdb::FilterPolicy *>(stock)->ConfigureOption(
        config, name, value);
  }

  static rdb::Status GetFrom(const rdb::ConfigOptions &config,
                             const std::string &name, const void *stock,
                             std::string *value) {
    return static_cast<const rdb::FilterPolicy *>(stock)->GetOption(
        config, name, value);
  }

  void PassOptionsOn() {
    rdb::OptionTypeInfo passed_on(
        0, rdb::OptionType::kUnknown, rdb::OptionVerificationType::kNormal,
        rdb::OptionTypeFlags::kMutable | rdb::OptionTypeFlags::kCompareNever,
        SetIn, GetFrom, nullptr);
    std::unordered_set<std::string> names;
    if (!stock_->GetOptionNames({}, &names).ok() || names.empty()) return;
    for (const std::string &name : names) types_.emplace(name, passed_on);
    RegisterOptions("stock", const_cast<rdb::FilterPolicy *>(stock_), &types_);
  }

  const rdb::FilterPolicy *stock_;
  Owned owned_;
  std::shared_ptr<const rdb::FilterPolicy> shared_;
  std::shared_ptr<const rdb::FilterPolicy> own_;
  std::unordered_map<std::string, rdb::OptionTypeInfo> types_;
  bool builds_as_asked_;
  double bits_;  // of the elh filters that it writes
};

// Gives `stock` back if memory ran out.
const rdb::FilterPolicy *StandInFor(const rdb::FilterPolicy *stock) noexcept {
  const Replacement *r = replacement;
  if (!r || !stock || wants_stock) return stock;
  try {
    auto stand_in = std::make_unique<StandIn>(stock, *r);
    stand_in->Tell(*r);
    stand_in->Keep(Owned(stock));
    return stand_in.release();
  } catch (const std::bad_alloc &) {
    return stock;
  }
}

// A filter is asked about bytes, and a Seek asks it about a prefix.
elh_rocksdb_family WhetherToAdd(const rdb::ColumnFamilyOptions &family,
                                const rdb::BlockBasedTableOptions &table) {
  if (family.comparator->CanKeysWithDifferentByteContentsBeEqual())
    return ELH_FAMILY_EQUATES_KEYS;
  return family.prefix_extractor || !table.whole_key_filtering
             ? ELH_FAMILY_USES_PREFIXES
             : ELH_FAMILY_GIVEN_FILTER;
}

// Also finds the stock policies that were made out of the preloaded library's
// sight, as the one that only reads always is.
elh_rocksdb_family Adapt(rdb::ColumnFamilyOptions *family, bool add_filter,
                         const Replacement &r) {
  if (UsesFilter(*family)) return ELH_FAMILY_SERVED;
  // Another factory may wrap a block-based one, and would be lost.
  if (std::strcmp(family->table_factory->Name(), "BlockBasedTable") != 0)
    return ELH_FAMILY_NOT_BLOCK_BASED;
  auto table =
      *family->table_factory->GetOptions<rdb::BlockBasedTableOptions>();
  elh_rocksdb_family outcome = ELH_FAMILY_SERVED;
  if (table.filter_policy) {
    std::string name = table.filter_policy->Name();
    if (name == kName) return ELH_FAMILY_SERVED;
    if (name != "bloomfilter" && name != "ribbonfilter" &&
        name != "rocksdb.BuiltinBloomFilter")
      return ELH_FAMILY_HAS_OWN_FILTER;
  } else {
    outcome =
        add_filter ? WhetherToAdd(*family, table) : ELH_FAMILY_HAS_NO_FILTER;
    if (outcome != ELH_FAMILY_GIVEN_FILTER) return outcome;
  }
  auto stand_in = std::make_shared<StandIn>(table.filter_policy.get(), r);
  if (table.filter_policy) stand_in->Tell(r);
  stand_in->Keep(std::move(table.filter_policy));
  table.filter_policy = stand_in;
  family->table_factory.reset(rdb::NewBlockBasedTableFactory(table));
  return outcome;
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

const rdb::FilterPolicy *NewStockPolicy(double bits_per_key) {
  return Stock([=] { return rdb::NewBloomFilterPolicy(bits_per_key); });
}

bool &StandInWasNamed() {
  static thread_local bool named = false;
  return named;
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
    static std::atomic<const elh::Replacement *> newest{nullptr};
    auto *made = new elh::Replacement(wanted);
    made->older = newest.exchange(made);
    elh::replacement = made;
    return ELH_OK;
  } catch (const std::bad_alloc &) {
    return elh_out_of_memory(error);
  }
}

const void *elh_rocksdb_stand_in(const void *stock) {
  return elh::StandInFor(static_cast<const elh::rdb::FilterPolicy *>(stock));
}

void elh_rocksdb_keep_stock(void) { elh::replacement = nullptr; }

void *elh_rocksdb_stand_in_family(const void *name, const void *options,
                                  bool add_filter,
                                  elh_rocksdb_create_fn *create,
                                  void *context) {
  using Options = elh::rdb::ColumnFamilyOptions;
  std::unique_ptr<Options> adapted;
  elh_rocksdb_family outcome = ELH_FAMILY_HAS_NO_FILTER;
  try {
    adapted = std::make_unique<Options>(*static_cast<const Options *>(options));
    if (const elh::Replacement *r = elh::replacement)
      outcome = elh::Adapt(adapted.get(), add_filter, *r);
  } catch (const std::bad_alloc &) {
    adapted.reset();
  }
  return create(context, adapted ? adapted.get() : options,
                static_cast<const std::string *>(name)->c_str(), outcome);
}
