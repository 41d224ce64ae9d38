// Charges a builder's memory to the block cache, as RocksDB does its own.
#pragma once

#include <rocksdb/table.h>

#include <vector>

#include "plugin/compat.h"

namespace elh {

class CacheCharge {
 public:
  // Does nothing unless the options ask for filter construction to be charged.
  explicit CacheCharge(const rdb::BlockBasedTableOptions &options);
  CacheCharge(const CacheCharge &) = delete;
  CacheCharge &operator=(const CacheCharge &) = delete;
  ~CacheCharge() { Set(0); }

  // Holds `bytes`, rounded up. False if the cache is full and strict.
  bool Set(size_t bytes) noexcept;

 private:
  std::shared_ptr<rdb::Cache> cache_;
  std::vector<rdb::Cache::Handle *> handles_;
};

}  // namespace elh
