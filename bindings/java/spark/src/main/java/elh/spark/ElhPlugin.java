package elh.spark;

import elh.Elh;
import java.util.Map;
import org.apache.spark.api.plugin.DriverPlugin;
import org.apache.spark.api.plugin.ExecutorPlugin;
import org.apache.spark.api.plugin.PluginContext;
import org.apache.spark.api.plugin.SparkPlugin;
import org.slf4j.LoggerFactory;

/**
 * Gives Spark's RocksDB state stores elh's filter: {@code spark.plugins=elh.spark.ElhPlugin}. Spark
 * makes its Bloom filters itself, so each one that an executor makes is replaced.
 */
public final class ElhPlugin implements SparkPlugin {
  /** The filter's settings, as for {@code filter_policy=}. The default is {@code elh}. */
  public static final String FILTER_CONFIG = "spark.elh.filter";

  /** Spark makes one in each process. */
  public ElhPlugin() {}

  @Override
  public DriverPlugin driverPlugin() {
    return null;
  }

  @Override
  public ExecutorPlugin executorPlugin() {
    return new ExecutorPlugin() {
      @Override
      public void init(PluginContext context, Map<String, String> extra) {
        String policy = context.conf().get(FILTER_CONFIG, "elh");
        try {
          Elh.replaceBloomFilters(policy);
        } catch (IllegalArgumentException mistake) {
          throw new IllegalArgumentException(FILTER_CONFIG + ": " + mistake.getMessage(), mistake);
        }
        LoggerFactory.getLogger(ElhPlugin.class)
            .info("elh is active in this executor's RocksDB state stores, with filter {}", policy);
      }
    };
  }
}
