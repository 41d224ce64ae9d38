package elh;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** Has an engine's settings take turns, and prints a table of their medians. */
public final class Turns {
  /** In each run. */
  public static final int EVENTS = Integer.getInteger("events", 3_000_000);

  private static final int TURNS = Integer.getInteger("turns", 3);

  private Turns() {}

  /** Counts in 1,000 events, and the events for each second of the process's CPU. */
  public record Run(double reads, double fileReads, double speed) {}

  /** Runs the job once. */
  public interface Job {
    /** Under the setting of this number. */
    Run run(int setting) throws Exception;
  }

  /** Of all this process's threads. */
  public static double cpuSeconds() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
  }

  private static double median(DoubleStream values) {
    double[] sorted = values.sorted().toArray();
    return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
  }

  /** Speeds are over the first setting's in the same turn. */
  public static void take(String readsName, List<String> settings, Job job) throws Exception {
    List<Run[]> turns = new ArrayList<>();
    for (int turn = 0; turn < TURNS; turn++) {
      Run[] runs = new Run[settings.size()];
      for (int i = 0; i < runs.length; i++) {
        runs[(turn + i) % runs.length] = job.run((turn + i) % runs.length);
      }
      turns.add(runs);
    }
    System.out.printf(
        "| Setting | %s | Blocks read from files | Records for a second of CPU | Speed | In each"
            + " turn |%n|---|--:|--:|--:|--:|---|%n",
        readsName);
    IntStream.range(0, settings.size()).forEach(i -> printRow(settings.get(i), i, turns));
  }

  private static void printRow(String name, int i, List<Run[]> turns) {
    double[] speeds = turns.stream().mapToDouble(t -> t[i].speed() / t[0].speed()).toArray();
    System.out.printf(
        Locale.ROOT,
        "| %s | %.1f | %.1f | %,.0f | %.2f | %s |%n",
        name,
        median(turns.stream().mapToDouble(t -> t[i].reads())),
        median(turns.stream().mapToDouble(t -> t[i].fileReads())),
        median(turns.stream().mapToDouble(t -> t[i].speed())),
        median(DoubleStream.of(speeds)),
        DoubleStream.of(speeds).mapToObj(s -> String.format(Locale.ROOT, "%.2f", s)).toList());
  }
}
