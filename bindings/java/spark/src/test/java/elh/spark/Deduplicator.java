package elh.spark;

import elh.Events;
import java.io.BufferedWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongFunction;
import java.util.function.UnaryOperator;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.apache.spark.sql.streaming.Trigger;

/** A streaming query that keeps one event with each id. */
final class Deduplicator {
  static final String PLUGIN = "spark.plugins=elh.spark.ElhPlugin";
  static final String PROVIDER = "spark.sql.streaming.stateStore.providerClass";
  static final String PARTITIONS = "spark.sql.shuffle.partitions";
  private static final String STORE =
      "org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider";

  private Deduplicator() {}

  /** Adds a file of events, which is one batch. */
  static void send(Path folder, long first, long end) throws Exception {
    send(folder, first, end, Events::id);
  }

  static void send(Path folder, long first, long end, LongFunction<String> id) throws Exception {
    Path file = Files.createDirectories(folder.resolve("in")).resolve("events" + first);
    try (BufferedWriter out = Files.newBufferedWriter(file)) {
      for (long event = first; event < end; event++) {
        out.write(id.apply(event) + "\n");
      }
    }
    // Spark takes them in the order of their times.
    Files.setLastModifiedTime(file, FileTime.fromMillis(first));
  }

  /** Handles the batches that are waiting, in a JVM with these settings. Gives its exit status. */
  static int run(Path folder, String... settings) throws Exception {
    List<String> arguments = new ArrayList<>();
    for (String setting : settings) {
      arguments.add("-D" + setting);
    }
    arguments.addAll(List.of(Deduplicator.class.getName(), folder.toString()));
    return java(folder, System.getProperty("java.class.path"), arguments);
  }

  /** Writes what the JVM prints to "log". */
  static int java(Path folder, String classPath, List<String> arguments) throws Exception {
    return jvm(classPath, arguments)
        .redirectErrorStream(true)
        .redirectOutput(folder.resolve("log").toFile())
        .start()
        .waitFor();
  }

  static ProcessBuilder jvm(String classPath, List<String> arguments) {
    ProcessBuilder builder =
        new ProcessBuilder(System.getProperty("java.home") + "/bin/java", "-Xmx2g");
    for (String open :
        List.of("sun.nio.ch", "java.nio", "sun.util.calendar", "sun.security.action")) {
      builder.command().add("--add-opens=java.base/" + open + "=ALL-UNNAMED");
    }
    builder.command().add("-Delh.command=" + System.getProperty("elh.command"));
    builder.command().addAll(arguments);
    builder.environment().put("CLASSPATH", classPath);
    builder.environment().put("SPARK_LOCAL_IP", "127.0.0.1");
    return builder;
  }

  static SparkSession.Builder session(Path folder) {
    return SparkSession.builder()
        .master("local[1]")
        .config("spark.ui.enabled", "false")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.local.dir", folder + "/local")
        .config("spark.sql.warehouse.dir", folder + "/warehouse")
        .config(PARTITIONS, System.getProperty(PARTITIONS, "1"))
        .config(PROVIDER, System.getProperty(PROVIDER, STORE));
  }

  static StreamingQuery handleBatches(SparkSession spark, Path folder) throws Exception {
    return handleBatches(spark, folder, rows -> rows);
  }

  static StreamingQuery handleBatches(
      SparkSession spark, Path folder, UnaryOperator<Dataset<Row>> then) throws Exception {
    Dataset<Row> events = spark.readStream().option("maxFilesPerTrigger", 1).text(folder + "/in");
    StreamingQuery query =
        then.apply(events.dropDuplicates("value"))
            .writeStream()
            .format("text")
            .option("checkpointLocation", folder + "/kept")
            .trigger(Trigger.AvailableNow())
            .start(folder + "/out");
    query.awaitTermination();
    return query;
  }

  /** Writes the ids that were new to "ids". */
  public static void main(String[] arguments) throws Exception {
    Path folder = Path.of(arguments[0]);
    SparkSession spark = session(folder).getOrCreate();
    handleBatches(spark, folder);
    Files.write(
        folder.resolve("ids"),
        spark.read().text(folder + "/out").as(Encoders.STRING()).collectAsList());
    spark.stop();
  }
}
