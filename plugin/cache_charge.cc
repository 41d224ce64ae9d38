#include "plugin/cache_charge.h"

#include <new>

namespace elh {
namespace {

constexpr size_t kEntryBytes = size_t{256} << 10;

}  // namespace

CacheCharge::CacheCharge(const rdb::BlockBasedTableOptions &options) {
  const rdb::CacheUsageOptions &usage = options.cache_usage_options;
  auto own =
      usage.options_overrides.find(rdb::CacheEntryRole::kFilterConstruction);
  auto decision = own == usage.options_overrides.end() ? usage.options.charged
                                                       : own->second.charged;
  if (decision == rdb::CacheEntryRoleOptions::Decision::kEnabled)
    cache_ = options.block_cache;
}

bool CacheCharge::Set(size_t bytes) noexcept {
  if (!cache_) return true;
  size_t wanted = (bytes + kEntryBytes - 1) / kEntryBytes;
  for (; handles_.size() > wanted; handles_.pop_back())
    cache_->Release(handles_.back(), /*erase_if_last_ref=*/true);
  try {
    while (handles_.size() < wanted) {
      if (handles_.size() == handles_.capacity()) handles_.reserve(2 * wanted);
      // As RocksDB makes its own placeholders' keys, so that none is alike.
      const uint64_t key[2] = {0, cache_->NewId() + 1};
      rdb::Cache::Handle *handle = InsertPlaceholder(
          *cache_, {reinterpret_cast<const char *>(key), sizeof key},
          kEntryBytes);
      if (!handle) return false;
      handles_.push_back(handle);
    }
  } catch (const std::bad_alloc &) {
    return false;
  }
  return true;
}

}  // namespace elh
