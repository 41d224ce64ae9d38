package elh;

import java.nio.ByteBuffer;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/** Writes and reads a database in a new folder. It needs only the jar and a RocksJava. */
public final class Smoke {
  private Smoke() {}

  private static byte[] key(int number) {
    return ByteBuffer.allocate(4).putInt(number).array();
  }

  /** Takes the folder, and may take "memtable" too. Throws unless elh did the filtering. */
  public static void main(String[] arguments) throws RocksDBException {
    final int keys = 2000;
    long probes = Elh.counters().probes();
    try (Options options = new Options().setCreateIfMissing(true)) {
      options.setTableFormatConfig(new BlockBasedTableConfig().setFilterPolicy(new ElhFilter()));
      if (arguments.length > 1) {
        options.setMemTableConfig(new ElhMemTableConfig());
      }
      try (RocksDB db = RocksDB.open(options, arguments[0])) {
        for (int i = 0; i <= keys; i += 2) {
          db.put(key(i), key(i));
        }
        db.compactRange();
        for (int i = 0; i <= keys; i++) {
          if ((db.get(key(i)) != null) != (i % 2 == 0)) {
            throw new AssertionError("key " + i);
          }
        }
      }
    }
    if (Elh.counters().probes() < probes + keys || Elh.counters().unreadableBlocks() > 0) {
      throw new AssertionError(Elh.counters());
    }
  }
}
