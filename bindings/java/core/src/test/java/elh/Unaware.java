package elh;

import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/** Writes one file under Bloom. It names nothing of elh's, and is for elh run. */
public final class Unaware {
  private Unaware() {}

  /** Takes the folder. */
  public static void main(String[] arguments) throws RocksDBException {
    try (Options options = new Options().setCreateIfMissing(true)) {
      options.setTableFormatConfig(new BlockBasedTableConfig().setFilterPolicy(new BloomFilter()));
      try (RocksDB db = RocksDB.open(options, arguments[0])) {
        db.put(new byte[] {1}, new byte[] {2});
        db.compactRange();
        if (db.get(new byte[] {1}) == null) {
          throw new AssertionError("the key is lost");
        }
      }
    }
  }
}
