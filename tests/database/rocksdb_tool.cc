// The ldb or sst_dump of the RocksDB that is being tested, with no plugin. Not
// every package has them.
#include <rocksdb/ldb_tool.h>
#include <rocksdb/sst_dump_tool.h>

int main(int argc, char **argv) {
#ifdef AS_SST_DUMP
  return ROCKSDB_NAMESPACE::SSTDumpTool().Run(argc, argv);
#else
  ROCKSDB_NAMESPACE::LDBTool().Run(argc, argv);
#endif
}
