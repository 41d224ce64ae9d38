package elh;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.ArrayList;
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

  @Test
  void engineIsWarnedOnceUnlessItAsksToFailOrIsMistaken() {
    List<String> warnings = new ArrayList<>();
    for (int store = 0; store < 3; store++) {
      assertNull(new ElhSetup("elh.", "elh", true, 0, null, warnings::add).filter());
    }
    assertEquals(1, warnings.size());
    assertTrue(warnings.get(0).contains("unfiltered") && warnings.get(0).contains("10.2.1"));
    assertThrows(
        UnsupportedOperationException.class,
        () -> new ElhSetup("elh.", "elh", false, 0, "fail", warnings::add));
    assertThrows(
        IllegalArgumentException.class,
        () -> new ElhSetup("elh.", "elh:many", false, 0, null, warnings::add));
  }
}
