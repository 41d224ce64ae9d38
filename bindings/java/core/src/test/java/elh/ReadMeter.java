package elh;

import java.nio.file.Path;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.rocksdb.Options;
import org.rocksdb.PerfContext;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/**
 * Counts what the Gets of missing keys cost on one thread, and times the stream, from a given event
 * on. RocksDB's counts belong to the thread, so an empty database can read an engine's.
 */
public final class ReadMeter implements AutoCloseable {
  /** The head of a table of {@link #row}s. */
  public static final String HEAD =
      "| Setting | Wasted reads in 1,000 new keys | Blocks read from files | Filters, MB |"
          + " State, MB | Records a second |\n|---|--:|--:|--:|--:|--:|";

  private static final int ONE_IN = 7;

  private final RocksDB empty;
  private final long first;
  private long sampled;
  private long dataBlocks;
  private long fileReads;
  private long started;
  private long ended;
  private long last;

  /** Events before {@code first} only grow the state. */
  public ReadMeter(Path folder, long first) throws RocksDBException {
    this.first = first;
    try (Options options = new Options().setCreateIfMissing(true)) {
      empty = RocksDB.open(options, folder.toString());
    }
  }

  /** Makes an event's Get. */
  public <T> T get(long event, Callable<T> get) throws Exception {
    if (event == first) {
      started = System.nanoTime();
    }
    if (event < first || event % ONE_IN != 0) {
      return get.call();
    }
    PerfContext counts = empty.getPerfContext();
    counts.reset();
    T value = get.call();
    if (value == null) {
      sampled++;
      fileReads += counts.getBlockReadCount();
      dataBlocks +=
          counts.getBlockReadCount()
              + counts.getBlockCacheHitCount()
              - counts.getIndexBlockReadCount()
              - counts.getFilterBlockReadCount()
              - counts.getBlockCacheIndexHitCount()
              - counts.getBlockCacheFilterHitCount();
    }
    last = event;
    ended = System.nanoTime();
    return value;
  }

  /** The results, as Markdown. */
  public String row(String setting, Inspection files) {
    return String.format(
        Locale.ROOT,
        "| %s | %.1f | %.1f | %.1f | %.0f | %,.0f |",
        setting,
        1000.0 * dataBlocks / sampled,
        1000.0 * fileReads / sampled,
        files.total("filter_bytes") / 1e6,
        files.fileBytes() / 1e6,
        1e9 * (last - first) / (ended - started));
  }

  @Override
  public void close() {
    empty.close();
  }
}
