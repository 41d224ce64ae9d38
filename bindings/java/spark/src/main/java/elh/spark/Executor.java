package elh.spark;

import com.codahale.metrics.Gauge;
import com.codahale.metrics.MetricRegistry;
import elh.Elh;
import elh.ElhMemTableConfig;
import elh.ElhSetup;
import elh.ElhStatus;
import java.util.Arrays;
import java.util.Map;
import org.apache.spark.SparkConf;
import org.apache.spark.api.plugin.ExecutorPlugin;
import org.apache.spark.api.plugin.PluginContext;
import org.rocksdb.Options;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The plugin in one executor, from the start of its session to the end. */
final class Executor implements ExecutorPlugin {
  private static final Logger LOG = LoggerFactory.getLogger(ElhPlugin.class);
  private static final String STORES = "org.apache.spark.sql.execution.streaming.state.";

  private ElhSetup setup;

  /** Null until a store has opened. */
  private volatile ElhStatus status;

  @Override
  public void init(PluginContext context, Map<String, String> extra) {
    SparkConf conf = context.conf();
    String policy = conf.get(ElhPlugin.FILTER_CONFIG, "elh");
    setup =
        new ElhSetup(
            "spark.elh.",
            policy,
            conf.getBoolean(ElhPlugin.MEMTABLE_CONFIG, true),
            conf.getLong(ElhPlugin.REWRITE_CONFIG, 0),
            conf.get(ElhPlugin.UNSUPPORTED_CONFIG, conf.get("elh.unsupported", null)),
            LOG::warn);
    if (setup.filter() != null) {
      Elh.replaceBloomFilters(policy);
      ElhSetup.beforeEachOpen(this::prepare);
    }
    MetricRegistry metrics = context.metricRegistry();
    metrics.register(
        "filterActive", (Gauge<Integer>) () -> status == null ? 0 : status.getFilterActive());
    metrics.register(
        "memTableActive", (Gauge<Integer>) () -> status == null ? 0 : status.getMemTableActive());
    metrics.register("probes", (Gauge<Long>) () -> status == null ? 0 : status.getProbes());
  }

  /** Spark has no setting for these, so its options are changed as it opens a store. */
  private synchronized void prepare(Options options) {
    if (Arrays.stream(new Throwable().getStackTrace())
        .noneMatch(frame -> frame.getClassName().startsWith(STORES))) {
      return;
    }
    if (setup.memTable()) {
      options.setMemTableConfig(new ElhMemTableConfig());
    }
    setup.rewriteOldFiles(options.compactionStyle(), options::setPeriodicCompactionSeconds);
    if (status == null) {
      status =
          setup
              .statusOf("this executor's RocksDB state stores", options.memTableFactoryName())
              .publish();
      // PySpark and the shells show nothing milder.
      LOG.warn("{}", status);
    }
  }

  /** A notebook's JVM outlives its session, and the next one may not want elh. */
  @Override
  public void shutdown() {
    if (setup != null && setup.filter() != null) {
      ElhSetup.beforeEachOpen(null);
      Elh.restoreBloomFilters();
    }
    if (status != null) {
      status.close();
    }
  }
}
