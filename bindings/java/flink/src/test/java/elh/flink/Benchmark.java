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
  private static final List<Map<String, String>> SETTINGS =
      List.of(
          Map.of(),
          // With whole filters in the cache, Gets can slow to a crawl.
          Map.of(
              "state.backend.rocksdb.use-bloom-filter",
              "true",
              "state.backend.rocksdb.memory.partitioned-index-filters",
              "true"),
          Map.of("state.backend.rocksdb.options-factory", ElhOptionsFactory.class.getName()));

  // These belong to the task's thread, until its last event has a result.
  private static long steps;
  private static double seconds;
  private static long reads;

  /** Flink's RocksDB keeps no counts for a thread, so the kernel counts its reads. */
  private static long readsSoFar() {
    try {
      return Long.parseLong(
          Files.readAllLines(Path.of("/proc/thread-self/io")).get(2).substring("syscr: ".length()));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Ends the job's turn when that is due. */
  static void worked() {
    if (steps++ % STEPS_A_TURN == 0) {
      Turns.pass();
    }
  }

  /** The first half of the events only grow the state. */
  static void finished(long event) {
    worked();
    if (event == Turns.EVENTS / 2 - 1 || event == Turns.EVENTS - 1) {
      seconds = Turns.cpuSeconds() - seconds;
      reads = readsSoFar() - reads;
    }
    CountingJob.results.set((int) event, 1);
  }

  /** One job, given its name, its setting's number and a folder. */
  public static void main(String[] arguments) throws Exception {
    Jobs kind = Jobs.valueOf(arguments[0]);
    CountingJob.keys = kind::keyOf;
    CountingJob.results = new AtomicIntegerArray(Turns.EVENTS);
    Map<String, String> settings = SETTINGS.get(Integer.parseInt(arguments[1]));
    try (CountingJob job = new CountingJob(Path.of(arguments[2]), 1, settings, kind::applyTo)) {
      job.runTo(Turns.EVENTS);
      double megabytes = Inspection.bytesUnder(Path.of(arguments[2], "state")) / 1e6;
      double events = Turns.EVENTS / 2.0;
      Turns.finish(new Turns.Run(megabytes, 1000 * reads / events, events / seconds));
    }
  }

  @Test
  void measure(@TempDir Path all) throws Exception {
    for (String job : System.getProperty("jobs", "VALUES,TIMERS,MAPS,WINDOWS").split(",")) {
      System.out.printf("%n%s%n%n", job);
      Turns.take(
          "State, MB",
          List.of("Its defaults", "Bloom, partitioned", "elh"),
          setting ->
              Turns.java(Benchmark.class, job, setting, Files.createTempDirectory(all, "job")));
    }
  }
}
