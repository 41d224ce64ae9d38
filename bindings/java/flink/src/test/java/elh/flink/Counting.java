package elh.flink;

import java.util.Collection;
import org.apache.flink.state.rocksdb.RocksDBOptionsFactory;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Statistics;
import org.rocksdb.TickerType;

/** Turns RocksDB's statistics on. The counts are the newest database's. */
public final class Counting implements RocksDBOptionsFactory {
  private static final long serialVersionUID = 1L;
  private static volatile Statistics statistics;

  static long falsePositives() {
    return statistics.getTickerCount(TickerType.BLOOM_FILTER_FULL_POSITIVE)
        - statistics.getTickerCount(TickerType.BLOOM_FILTER_FULL_TRUE_POSITIVE);
  }

  static long rejections() {
    return statistics.getTickerCount(TickerType.BLOOM_FILTER_USEFUL);
  }

  @Override
  public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> handles) {
    statistics = new Statistics();
    handles.add(statistics);
    return options.setStatistics(statistics);
  }

  @Override
  public ColumnFamilyOptions createColumnOptions(
      ColumnFamilyOptions options, Collection<AutoCloseable> handles) {
    return options;
  }
}
