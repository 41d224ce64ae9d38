// Whether the process's RocksDB is the one that the plugin was built for.
#pragma once

#include "elh/common.h"

namespace elh {

// As 100 * major + minor, or 0 if the process has no RocksDB.
long RunningVersion();

// Touches none of RocksDB's objects. ELH_UNSUPPORTED says what differs.
elh_status CheckHost(elh_error *error);

}  // namespace elh
