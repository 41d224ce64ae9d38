// Preloaded, this gives RocksDB the marks of a fork: Speedb's, or else a
// memtable factory with more methods.
#ifdef SPEEDB
extern const char speedb[] __asm__(
    "_ZN7rocksdb24GetSpeedbVersionAsStringB5cxx11Eb");
const char speedb[1] = {};
#else
extern const char table[] __asm__("_ZTVN7rocksdb18MemTableRepFactoryE");
const char table[512] = {};
#endif
