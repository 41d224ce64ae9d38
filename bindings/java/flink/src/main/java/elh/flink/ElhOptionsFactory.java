package elh.flink;

import elh.ElhFilter;
import elh.ElhMemTableConfig;
import java.util.Collection;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.configuration.IllegalConfigurationException;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.state.rocksdb.ConfigurableRocksDBOptionsFactory;
import org.apache.flink.state.rocksdb.RocksDBNativeMetricOptions;
import org.apache.flink.state.rocksdb.RocksDBOptionsFactory;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.ReadOptions;
import org.rocksdb.TableFormatConfig;
import org.rocksdb.WriteOptions;
import org.slf4j.LoggerFactory;

/**
 * Gives all keyed state elh's filter: {@code state.backend.rocksdb.options-factory:
 * elh.flink.ElhOptionsFactory}. It runs the application's own factory first, if there is one, and
 * keeps all that it sets except the filter.
 */
public final class ElhOptionsFactory implements ConfigurableRocksDBOptionsFactory {
  /** The filter's settings, as for {@code filter_policy=}. */
  public static final ConfigOption<String> FILTER =
      ConfigOptions.key("elh.filter").stringType().defaultValue("elh");

  /** Whether to use elh's memtable too. */
  public static final ConfigOption<Boolean> MEMTABLE =
      ConfigOptions.key("elh.memtable").booleanType().defaultValue(false);

  /** The class of the application's own options factory. */
  public static final ConfigOption<String> FACTORY =
      ConfigOptions.key("elh.options-factory").stringType().noDefaultValue();

  private static final long serialVersionUID = 1L;

  private final String policy;
  private final boolean memTable;
  private final RocksDBOptionsFactory delegate;

  /** The defaults, which {@link #configure} may replace. */
  public ElhOptionsFactory() {
    this(FILTER.defaultValue(), MEMTABLE.defaultValue(), null);
  }

  private ElhOptionsFactory(String policy, boolean memTable, RocksDBOptionsFactory delegate) {
    this.policy = policy;
    this.memTable = memTable;
    this.delegate = delegate;
  }

  @Override
  public RocksDBOptionsFactory configure(ReadableConfig config) {
    return new ElhOptionsFactory(
        config.getOptional(FILTER).orElse(policy),
        config.getOptional(MEMTABLE).orElse(memTable),
        config.getOptional(FACTORY).map(name -> newDelegate(name, config)).orElse(delegate));
  }

  @Override
  public ColumnFamilyOptions createColumnOptions(
      ColumnFamilyOptions current, Collection<AutoCloseable> handles) {
    ElhFilter filter = new ElhFilter(policy);
    ColumnFamilyOptions options =
        new FilterKeeper(
            delegate == null ? current : delegate.createColumnOptions(current, handles), filter);
    handles.add(options);
    if (memTable) {
      options.setMemTableConfig(new ElhMemTableConfig());
    }
    TableFormatConfig table = options.tableFormatConfig();
    options.setTableFormatConfig(table == null ? new BlockBasedTableConfig() : table);
    LoggerFactory.getLogger(ElhOptionsFactory.class)
        .info("elh is active in a column family, with filter {}", policy);
    return options;
  }

  @Override
  public DBOptions createDBOptions(DBOptions current, Collection<AutoCloseable> handles) {
    return delegate == null ? current : delegate.createDBOptions(current, handles);
  }

  @Override
  public WriteOptions createWriteOptions(WriteOptions current, Collection<AutoCloseable> handles) {
    return delegate == null ? current : delegate.createWriteOptions(current, handles);
  }

  @Override
  public ReadOptions createReadOptions(ReadOptions current, Collection<AutoCloseable> handles) {
    return delegate == null ? current : delegate.createReadOptions(current, handles);
  }

  @Override
  public RocksDBNativeMetricOptions createNativeMetricsOptions(RocksDBNativeMetricOptions current) {
    return delegate == null ? current : delegate.createNativeMetricsOptions(current);
  }

  private static RocksDBOptionsFactory newDelegate(String name, ReadableConfig config) {
    RocksDBOptionsFactory factory;
    try {
      factory =
          Class.forName(name, true, Thread.currentThread().getContextClassLoader())
              .asSubclass(RocksDBOptionsFactory.class)
              .getConstructor()
              .newInstance();
    } catch (ReflectiveOperationException | ClassCastException cause) {
      throw new IllegalConfigurationException(
          FACTORY.key() + ": can't make an options factory of " + name, cause);
    }
    if (factory instanceof ElhOptionsFactory) {
      throw new IllegalConfigurationException(FACTORY.key() + " must name another factory");
    }
    return factory instanceof ConfigurableRocksDBOptionsFactory
        ? ((ConfigurableRocksDBOptionsFactory) factory).configure(config)
        : factory;
  }

  /**
   * Under managed memory Flink applies the table config again after the factory has run, and with
   * partitioned filters it first puts a Bloom filter in it. These options put elh's back.
   */
  private static final class FilterKeeper extends ColumnFamilyOptions {
    private final ElhFilter filter;

    FilterKeeper(ColumnFamilyOptions options, ElhFilter filter) {
      super(options);
      this.filter = filter;
    }

    @Override
    public ColumnFamilyOptions setTableFormatConfig(TableFormatConfig table) {
      if (!(table instanceof BlockBasedTableConfig)) {
        throw new IllegalConfigurationException("elh needs block-based tables");
      }
      return super.setTableFormatConfig(((BlockBasedTableConfig) table).setFilterPolicy(filter));
    }
  }
}
