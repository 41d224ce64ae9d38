#include "bench/engine/settle.h"

#include "bench/engine/database.h"
#include "tools/program/fatal.h"

void database_settle(const database *d) {
  // The C API's database starts with the C++ one.
  auto *db = *reinterpret_cast<ROCKSDB_NAMESPACE::DB **>(d->db);
  ROCKSDB_NAMESPACE::Status status = Settle(*db, db->DefaultColumnFamily());
  if (!status.ok()) fatal("RocksDB: %s", status.ToString().c_str());
}
