package elh.kafka;

import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import elh.ElhFilter;
import elh.Journey;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Options;

class UnservedTest {
  @Test
  void storeKeepsStreamsSettingsAndTheApplications() {
    BlockBasedTableConfig table = new BlockBasedTableConfig();
    try (Options options = new Options().setOptimizeFiltersForHits(true)) {
      options.setTableFormatConfig(table);
      Journey.becomeUnserved();
      new ElhConfigSetter()
          .setConfig("s", options, Map.of("elh.config.setter", StreamsTest.OwnSetter.class));
      assertTrue(options.optimizeFiltersForHits() && table.cacheIndexAndFilterBlocks());
      assertFalse(table.filterPolicy() instanceof ElhFilter);
      assertThrows(
          UnsupportedOperationException.class,
          () -> new ElhConfigSetter().setConfig("s", options, Map.of("elh.unsupported", "fail")));
    }
  }
}
