package elh;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.RocksDB;

/** Runs beside a RocksJava that isn't served. */
class RefusedTest {
  @Test
  void everyEntryNamesBothVersionsAndRocksDbStillWorks(@TempDir Path folder) throws Exception {
    for (Executable entry :
        List.<Executable>of(Elh::load, ElhFilter::new, ElhMemTableConfig::new, Elh::counters)) {
      String message = assertThrows(UnsupportedOperationException.class, entry).getMessage();
      assertTrue(message.contains(System.getProperty("rocksdb.version")), message);
      assertTrue(message.contains("10.1.3"), message);
    }
    try (RocksDB db = RocksDB.open(folder.toString())) {
      db.put(new byte[] {1}, new byte[] {2});
      assertArrayEquals(new byte[] {2}, db.get(new byte[] {1}));
    }
  }
}
