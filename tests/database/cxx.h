// For what RocksDB's C API doesn't reach.
#pragma once

#include <rocksdb/db.h>
#include <rocksdb/options.h>
#include <rocksdb/version.h>

#include <string>

#include "bench/engine/database.h"
#include "tools/program/fatal.h"

namespace rdb = ROCKSDB_NAMESPACE;

// The C API's objects start with the C++ ones.
inline rdb::Options &Unwrap(rocksdb_options_t *options) {
  return *reinterpret_cast<rdb::Options *>(options);
}
inline rdb::DB &Unwrap(const database &d) {
  return **reinterpret_cast<rdb::DB **>(d.db);
}

inline std::string Contents(const char *path) {
  size_t size = 0;
  char *bytes = read_file(path, SIZE_MAX, &size);
  std::string text(bytes, size);
  free(bytes);
  return text;
}
