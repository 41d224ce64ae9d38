package elh;

import java.util.Locale;
import java.util.concurrent.Callable;

/** Counts what the Gets of missing keys cost, and times the stream, from a given event on. */
public final class ReadMeter {
  /** The head of a table of {@link #row}s. */
  public static final String HEAD =
      "| Setting | Wasted reads in 1,000 new keys | Blocks read from files | Filters, MB |"
          + " State, MB | Records a second |\n|---|--:|--:|--:|--:|--:|";

  private static final int ONE_IN = 7;

  /** Running totals for the thread that makes the Gets. Wasted reads may come from the cache. */
  public record Totals(long wastedReads, long fileReads) {}

  private final Callable<Totals> totals;
  private final long first;
  private long sampled;
  private long wastedReads;
  private long fileReads;
  private long started;
  private long ended;
  private long last;

  /** Events before {@code first} only grow the state. */
  public ReadMeter(Callable<Totals> totals, long first) {
    this.totals = totals;
    this.first = first;
  }

  /** Makes an event's Get. */
  public <T> T get(long event, Callable<T> get) throws Exception {
    if (event == first) {
      started = System.nanoTime();
    }
    if (event < first || event % ONE_IN != 0) {
      return get.call();
    }
    Totals before = totals.call();
    T value = get.call();
    if (value == null) {
      Totals after = totals.call();
      sampled++;
      wastedReads += after.wastedReads() - before.wastedReads();
      fileReads += after.fileReads() - before.fileReads();
    }
    last = event;
    ended = System.nanoTime();
    return value;
  }

  /** The results, as Markdown. */
  public String row(String setting, Inspection files) {
    if (fileReads == 0) {
      throw new AssertionError("no reads were counted, so the state fits its cache");
    }
    return String.format(
        Locale.ROOT,
        "| %s | %s | %.1f | %.1f | %.0f | %,.0f |",
        setting,
        wastedReads == 0 ? "" : String.format(Locale.ROOT, "%.1f", 1000.0 * wastedReads / sampled),
        1000.0 * fileReads / sampled,
        files.total("filter_bytes") / 1e6,
        files.fileBytes() / 1e6,
        1e9 * (last - first) / (ended - started));
  }
}
