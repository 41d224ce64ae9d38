package elh;

import java.io.BufferedReader;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * Compares an engine's settings, and prints a table of their medians.
 *
 * <p>A shared machine's speed drifts more during a job than the settings differ. So each setting's
 * job has its own JVM, and they take short turns, while the others are stopped by a signal.
 */
public final class Turns {
  /** In each job. */
  public static final int EVENTS = Integer.getInteger("events", 3_000_000);

  private static final int ROUNDS = Integer.getInteger("rounds", 3);
  private static final String PASS = "elh-turn";
  private static final String RESULT = "elh-result ";

  private Turns() {}

  /** Counts in 1,000 events, and the events for each second of the process's CPU. */
  public record Run(double reads, double fileReads, double speed) {}

  /** Prepares a job that calls {@link #pass} now and then, and {@link #finish} at its end. */
  public interface Job {
    /** Under the setting of this number. */
    ProcessBuilder prepare(int setting) throws Exception;
  }

  /** Of all this process's threads. */
  public static double cpuSeconds() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
  }

  /** A JVM with this one's class path. */
  public static ProcessBuilder java(Class<?> main, Object... arguments) {
    ProcessBuilder builder =
        new ProcessBuilder(
            System.getProperty("java.home") + "/bin/java", "-Devents=" + EVENTS, main.getName());
    Arrays.stream(arguments).map(String::valueOf).forEach(builder.command()::add);
    builder.environment().put("CLASSPATH", System.getProperty("java.class.path"));
    return builder;
  }

  /** Ends this job's turn. */
  public static void pass() {
    System.out.println(PASS);
  }

  /** Hands in this job's result. */
  public static void finish(Run run) {
    System.out.println(RESULT + run.reads() + " " + run.fileReads() + " " + run.speed());
  }

  private static void signal(Process process, String name) throws Exception {
    // It fails only if the job has ended, which its output shows.
    new ProcessBuilder("sh", "-c", "kill -" + name + " " + process.pid()).start().waitFor();
  }

  /** Returns the job's result, or null if it has more to do. */
  private static Run takeTurn(Process process) throws Exception {
    signal(process, "CONT");
    BufferedReader output = process.inputReader();
    StringBuilder said = new StringBuilder();
    for (String line = output.readLine(); line != null; line = output.readLine()) {
      if (line.equals(PASS)) {
        signal(process, "STOP");
        return null;
      }
      if (line.startsWith(RESULT)) {
        process.destroyForcibly().waitFor();
        double[] figures =
            Arrays.stream(line.split(" ")).skip(1).mapToDouble(Double::parseDouble).toArray();
        return new Run(figures[0], figures[1], figures[2]);
      }
      said.append(line).append('\n');
    }
    throw new IOException("the job ended without a result:\n" + said);
  }

  /** Runs one job for each setting, starting with the given one. */
  static Run[] round(int settings, int first, Job job) throws Exception {
    Process[] jobs = new Process[settings];
    Run[] runs = new Run[settings];
    try {
      for (int i = first; Arrays.asList(runs).contains(null); i = (i + 1) % settings) {
        if (jobs[i] == null) {
          jobs[i] = job.prepare(i).redirectErrorStream(true).start();
        }
        if (runs[i] == null) {
          runs[i] = takeTurn(jobs[i]);
        }
      }
    } finally {
      for (Process process : jobs) {
        if (process != null) {
          process.destroyForcibly().waitFor();
        }
      }
    }
    return runs;
  }

  private static double median(DoubleStream values) {
    double[] sorted = values.sorted().toArray();
    return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
  }

  /** Speeds are over the first setting's in the same round. */
  public static void take(String readsName, List<String> settings, Job job) throws Exception {
    List<Run[]> rounds = new ArrayList<>();
    for (int i = 0; i < ROUNDS; i++) {
      rounds.add(round(settings.size(), i % settings.size(), job));
    }
    System.out.printf(
        "| Setting | %s | Blocks read from files | Records for a second of CPU | Speed | In each"
            + " round |%n|---|--:|--:|--:|--:|---|%n",
        readsName);
    IntStream.range(0, settings.size()).forEach(i -> printRow(settings.get(i), i, rounds));
  }

  private static void printRow(String name, int i, List<Run[]> rounds) {
    double[] speeds = rounds.stream().mapToDouble(r -> r[i].speed() / r[0].speed()).toArray();
    System.out.printf(
        Locale.ROOT,
        "| %s | %.1f | %.1f | %,.0f | %.2f | %s |%n",
        name,
        median(rounds.stream().mapToDouble(r -> r[i].reads())),
        median(rounds.stream().mapToDouble(r -> r[i].fileReads())),
        median(rounds.stream().mapToDouble(r -> r[i].speed())),
        median(DoubleStream.of(speeds)),
        DoubleStream.of(speeds).mapToObj(s -> String.format(Locale.ROOT, "%.2f", s)).toList());
  }
}
