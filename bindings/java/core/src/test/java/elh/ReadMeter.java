package elh;

import java.util.concurrent.Callable;

/** Counts what the Gets of missing keys cost, and the process's CPU time, from a given event on. */
public final class ReadMeter {
  private static final int ONE_IN = 23;
  private static final int EVENTS_A_TURN = 20_000;

  /** Running totals for the thread that makes the Gets. Wasted reads may come from the cache. */
  public record Totals(long wastedReads, long fileReads) {}

  private final Callable<Totals> totals;
  private final long first;
  private long sampled;
  private long wastedReads;
  private long fileReads;
  private final long last;
  private double started;
  private double ended;

  /** The first half of the events only grow the state. */
  public ReadMeter(Callable<Totals> totals, long events) {
    this.totals = totals;
    first = events / 2;
    last = events - 1;
  }

  /** Makes an event's Get, and ends the job's turn when that is due. */
  public <T> T get(long event, Callable<T> get) throws Exception {
    if (event % EVENTS_A_TURN == 0) {
      Turns.pass();
    }
    if (event == first) {
      started = Turns.cpuSeconds();
    }
    if (event == last) {
      ended = Turns.cpuSeconds();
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
    return value;
  }

  /** The results. */
  public Turns.Run result() {
    if (fileReads == 0) {
      throw new AssertionError("no reads were counted, so the state fits its cache");
    }
    return new Turns.Run(
        1000.0 * wastedReads / sampled,
        1000.0 * fileReads / sampled,
        (last - first) / (ended - started));
  }
}
