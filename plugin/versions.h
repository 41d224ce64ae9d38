/* The RocksDBs that elh knows, as 100 * major + minor. */
#ifndef ELH_PLUGIN_VERSIONS_H
#define ELH_PLUGIN_VERSIONS_H

#define ELH_OLDEST_ROCKSDB 708
#define ELH_NEWEST_ROCKSDB 1112

#endif
