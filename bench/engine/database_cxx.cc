// What database.h needs, and RocksDB's C API lacks.
#include "bench/engine/database.h"
#include "bench/engine/settle.h"
#include "tools/program/fatal.h"

namespace rdb = ROCKSDB_NAMESPACE;

namespace {

// Each of the C API's objects starts with the C++ one.
rdb::DB &Unwrap(const database *d) {
  return **reinterpret_cast<rdb::DB **>(d->db);
}

rdb::Slice AsSlice(elh_key key) {
  return {static_cast<const char *>(key.data), key.size};
}

}  // namespace

void database_settle_family(const database *d,
                            rocksdb_column_family_handle_t *family) {
  rdb::DB &db = Unwrap(d);
  rdb::Status status =
      Settle(db, family ? *reinterpret_cast<rdb::ColumnFamilyHandle **>(family)
                        : db.DefaultColumnFamily());
  if (!status.ok()) fatal("RocksDB: %s", status.ToString().c_str());
}

void database_settle(const database *d) { database_settle_family(d, nullptr); }

uint64_t database_memtable_estimate(const database *d, elh_key first,
                                    elh_key end) {
  uint64_t count = 0;
  uint64_t bytes = 0;
  Unwrap(d).GetApproximateMemTableStats({AsSlice(first), AsSlice(end)}, &count,
                                        &bytes);
  return count;
}
