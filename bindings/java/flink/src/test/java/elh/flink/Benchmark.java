package elh.flink;

import elh.Inspection;
import elh.Turns;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs each job under each setting, and prints a table for each. See scripts/benchmark. */
class Benchmark {
  private static final int STEPS_A_TURN = 20_000;
  private static final int STEPS_A_CHECK = 1000;
  private static final long MOST_BYTES_A_TURN = 60_000_000_000L;
  private static final int BYTES = 0;
  private static final int READS = 2;
  private static final List<Map<String, String>> SETTINGS =
      List.of(
          Map.of(),
          Map.of("state.backend.rocksdb.use-bloom-filter", "true"),
          Map.of(
              "state.backend.rocksdb.use-bloom-filter",
              "true",
              "state.backend.rocksdb.memory.partitioned-index-filters",
              "true"),
          Map.of("state.backend.rocksdb.options-factory", ElhOptionsFactory.class.getName()));

  private static Path state;

  // These belong to the task's thread, until its last event has a result.
  private static long steps;
  private static double seconds;
  private static long reads;
  private static double secondsBeforeTurn;
  private static long readsBeforeTurn;
  private static long bytesBeforeTurn;

  /** Flink's RocksDB keeps no counts for a thread, so the kernel counts its BYTES and READS. */
  private static long soFar(int line) {
    try {
      return Long.parseLong(
          Files.readAllLines(Path.of("/proc/thread-self/io")).get(line).split(" ")[1]);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static void report(double events, double cpuSeconds, long fileReads) {
    try {
      double megabytes = Inspection.bytesUnder(state) / 1e6;
      Turns.finish(new Turns.Run(megabytes, 1000 * fileReads / events, events / cpuSeconds));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * Ends the job's turn when that is due. A job whose Gets read whole filters would take hours, so
   * it ends once a turn has read 60 GB, with that turn as its result.
   */
  static void worked() {
    long done = steps++ % STEPS_A_TURN;
    if (done == 0) {
      Turns.pass();
      secondsBeforeTurn = Turns.cpuSeconds();
      readsBeforeTurn = soFar(READS);
      bytesBeforeTurn = soFar(BYTES);
    } else if (done % STEPS_A_CHECK == 0 && soFar(BYTES) - bytesBeforeTurn > MOST_BYTES_A_TURN) {
      report(done, Turns.cpuSeconds() - secondsBeforeTurn, soFar(READS) - readsBeforeTurn);
    }
  }

  /** The first half of the events only grow the state. */
  static void finished(long event) {
    worked();
    if (event == Turns.EVENTS / 2 - 1 || event == Turns.EVENTS - 1) {
      seconds = Turns.cpuSeconds() - seconds;
      reads = soFar(READS) - reads;
    }
    CountingJob.results.set((int) event, 1);
  }

  /** One job, given its name, its setting's number and a folder. */
  public static void main(String[] arguments) throws Exception {
    Jobs kind = Jobs.valueOf(arguments[0]);
    state = Path.of(arguments[2], "state");
    CountingJob.keys = kind::keyOf;
    CountingJob.results = new AtomicIntegerArray(Turns.EVENTS);
    Map<String, String> settings = SETTINGS.get(Integer.parseInt(arguments[1]));
    try (CountingJob job = new CountingJob(Path.of(arguments[2]), 1, settings, kind::applyTo)) {
      job.runTo(Turns.EVENTS);
      report(Turns.EVENTS / 2.0, seconds, reads);
    }
  }

  @Test
  void measure(@TempDir Path all) throws Exception {
    for (String job :
        System.getProperty("jobs", "VALUES,TIMERS,WINDOWS,MAP_LOOKUPS,MAP_SCANS").split(",")) {
      System.out.printf("%n%s%n%n", job);
      Turns.take(
          "State, MB",
          List.of("Its defaults", "Bloom", "Bloom, partitioned", "elh"),
          setting ->
              Turns.java(Benchmark.class, job, setting, Files.createTempDirectory(all, "job")));
    }
  }
}
