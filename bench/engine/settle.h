// Waits for a database's compactions, by what they do and not by the clock.
#pragma once

#include <rocksdb/db.h>

// Pausing waits for all scheduled work, and continuing schedules all that is
// due. So a round that installs nothing shows that nothing is left, even where
// RocksDB calls a compaction pending that it can never pick.
inline ROCKSDB_NAMESPACE::Status Settle(
    ROCKSDB_NAMESPACE::DB &db, ROCKSDB_NAMESPACE::ColumnFamilyHandle *family) {
  ROCKSDB_NAMESPACE::Status status;
  uint64_t version = 0;
  for (uint64_t before = UINT64_MAX; status.ok() && version != before;) {
    before = version;
    status = db.PauseBackgroundWork();
    db.GetIntProperty(family, "rocksdb.current-super-version-number", &version);
    if (status.ok()) status = db.ContinueBackgroundWork();
  }
  return status;
}
