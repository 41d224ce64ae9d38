package elh;

import java.util.Objects;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.Filter;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksObject;

/**
 * Says whether elh is active, and what it has done. Every method is thread-safe, and throws {@link
 * IllegalStateException} if it is given a closed object.
 */
public final class Elh {
  private static final String NAME = "elh";

  private Elh() {}

  /**
   * Loads elh into the JVM's RocksDB, unless that is done. elh's classes call this themselves. Call
   * it before an option string or an OPTIONS file names {@code elh}, or RocksDB ignores the name.
   *
   * @throws UnsupportedOperationException if this jar wasn't built for this RocksJava or platform
   */
  public static void load() {
    Loader.load();
  }

  /**
   * From now on, each new {@link BloomFilter} in the JVM is elh, as is one that an option string
   * names. This is for a program that makes its filters itself.
   *
   * @param policy as for {@link ElhFilter}. Unless it gives the bits a key, they are those that the
   *     program asks for
   * @throws IllegalArgumentException if the policy is mistaken
   * @throws UnsupportedOperationException as {@link #load} does
   */
  public static void replaceBloomFilters(String policy) {
    Objects.requireNonNull(policy, "policy");
    load();
    Native.replaceBloom(BloomFilter.class, policy);
  }

  /** Ends {@link #replaceBloomFilters}. The filters that were made meanwhile stay elh. */
  public static void restoreBloomFilters() {
    load();
    Native.restoreBloom();
  }

  /** Whether files written under these options get elh filters. */
  public static boolean usesFilter(Options options) {
    load();
    try (ColumnFamilyOptions family = new ColumnFamilyOptions(open(options))) {
      if (usesFilter(family)) {
        return true;
      }
    }
    // Kafka Streams' subclass keeps its settings in other objects, and leaves its own unused.
    return options.getClass() != Options.class
        && options.tableFormatConfig() instanceof BlockBasedTableConfig
        && writesElh(((BlockBasedTableConfig) options.tableFormatConfig()).filterPolicy());
  }

  /** Whether files written under these options get elh filters. */
  public static boolean usesFilter(ColumnFamilyOptions options) {
    load();
    return Native.usesFilter(open(options).getNativeHandle());
  }

  /** Whether this column family's new files get elh filters. */
  public static boolean usesFilter(RocksDB db, ColumnFamilyHandle family) throws RocksDBException {
    try (ColumnFamilyOptions options = optionsOf(db, family)) {
      return usesFilter(options);
    }
  }

  /** Whether these options have elh's memtable. */
  public static boolean usesMemTable(Options options) {
    return NAME.equals(open(options).memTableFactoryName());
  }

  /** Whether these options have elh's memtable. */
  public static boolean usesMemTable(ColumnFamilyOptions options) {
    return NAME.equals(open(options).memTableFactoryName());
  }

  /** Whether this column family has elh's memtable. */
  public static boolean usesMemTable(RocksDB db, ColumnFamilyHandle family)
      throws RocksDBException {
    try (ColumnFamilyOptions options = optionsOf(db, family)) {
      return usesMemTable(options);
    }
  }

  /** Reads the counters. */
  public static Counters counters() {
    load();
    return new Counters(Native.counters());
  }

  static boolean writesElh(Filter filter) {
    try (ColumnFamilyOptions options = new ColumnFamilyOptions()) {
      BlockBasedTableConfig table = new BlockBasedTableConfig().setNoBlockCache(true);
      // Any other may have been closed.
      boolean usable = filter instanceof ElhFilter || (filter != null && filter.isOwningHandle());
      return usable && usesFilter(options.setTableFormatConfig(table.setFilterPolicy(filter)));
    }
  }

  private static ColumnFamilyOptions optionsOf(RocksDB db, ColumnFamilyHandle family)
      throws RocksDBException {
    // The database owns its default handle, which therefore always looks closed.
    if (open(db).getDefaultColumnFamily().getNativeHandle() != family.getNativeHandle()) {
      open(family);
    }
    return family.getDescriptor().getOptions();
  }

  private static <T extends RocksObject> T open(T object) {
    if (!object.isOwningHandle()) {
      throw new IllegalStateException("elh: the " + object.getClass().getName() + " is closed");
    }
    return object;
  }
}
