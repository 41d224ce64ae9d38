package elh;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.CompactionStyle;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;

/**
 * What the engines' settings ask for, and what of that this JVM can give. It is public only for
 * elh's own modules.
 */
public final class ElhSetup {
  private static final Set<String> WARNED = ConcurrentHashMap.newKeySet();

  private final String prefix;
  private final String policy;
  private final long rewriteSeconds;
  private final boolean fails;
  private final Consumer<String> warn;
  private final ElhFilter filter;
  private final boolean memTable;

  /**
   * Loads elh, and makes one database's filter.
   *
   * @param prefix of the settings' names, such as {@code elh.}
   * @param unsupported {@code warn} or {@code fail}; null is the first
   * @param warn given each distinct warning once
   * @throws IllegalArgumentException naming a setting that is mistaken
   */
  public ElhSetup(
      String prefix,
      String policy,
      boolean memTable,
      long rewriteSeconds,
      String unsupported,
      Consumer<String> warn) {
    this.prefix = prefix;
    this.policy = policy;
    this.rewriteSeconds = rewriteSeconds;
    this.warn = warn;
    fails = "fail".equals(unsupported);
    if (!fails && unsupported != null && !unsupported.equals("warn")) {
      throw mistake("unsupported", "give warn or fail, not " + unsupported);
    }
    if (rewriteSeconds < 0) {
      throw mistake("rewrite.seconds", "give 0 or more, not " + rewriteSeconds);
    }
    filter = newFilter();
    this.memTable = memTable && filter != null && hasMemTable();
  }

  /** Null where elh isn't served, and the engine must go on as it would without it. */
  public ElhFilter filter() {
    return filter;
  }

  /** Whether elh's memtable was asked for, and can be had. */
  public boolean memTable() {
    return memTable;
  }

  /** Turns periodic compaction on, if that was asked for. Call it once all else is set. */
  public void rewriteOldFiles(CompactionStyle style, LongConsumer setPeriodicCompactionSeconds) {
    if (rewriteSeconds > 0 && style == CompactionStyle.FIFO) {
      warnOnce(prefix + "rewrite.seconds is ignored under FIFO, which would delete old files");
    } else if (rewriteSeconds > 0) {
      setPeriodicCompactionSeconds.accept(rewriteSeconds);
    }
  }

  /** Says what a store got, given the name of its memtable's factory. */
  public ElhStatus statusOf(String store, String memTableName) {
    boolean writesElh = filter != null && Elh.writesElh(filter);
    return new ElhStatus(store, filter == null ? null : policy, writesElh, memTableName);
  }

  /** Shows the listener the options of each database that is about to open. Null ends that. */
  public static synchronized void beforeEachOpen(Consumer<Options> listener) {
    Elh.load();
    Native.openListener = listener;
    Native.watchOpens(RocksDB.class, listener != null);
  }

  private IllegalArgumentException mistake(String name, String text) {
    return new IllegalArgumentException(prefix + name + ": " + text);
  }

  private ElhFilter newFilter() {
    try {
      try {
        return new ElhFilter(policy);
      } catch (RuntimeException | LinkageError cause) {
        Libraries.check(policy);
        if (fails) {
          throw cause;
        }
        warnOnce(
            "elh is not active, and the job runs on stock RocksDB. Any files that elh wrote go"
                + " unfiltered until they are rewritten. To stop instead, set "
                + prefix
                + "unsupported=fail. The cause: "
                + cause.getMessage());
        return null;
      }
    } catch (IllegalArgumentException cause) {
      throw mistake("filter", policy + ": " + cause.getMessage());
    }
  }

  private boolean hasMemTable() {
    try (ColumnFamilyOptions trial = new ColumnFamilyOptions()) {
      trial.setMemTableConfig(new ElhMemTableConfig());
      return true;
    } catch (UnsupportedOperationException cause) {
      if (fails) {
        throw cause;
      }
      warnOnce(cause.getMessage() + ", so the skip list stays");
      return false;
    }
  }

  private void warnOnce(String text) {
    if (WARNED.add(text)) {
      warn.accept(text);
    }
  }
}
