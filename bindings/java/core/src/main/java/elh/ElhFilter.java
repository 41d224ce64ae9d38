package elh;

import java.lang.ref.Cleaner;
import java.util.Objects;
import org.rocksdb.Filter;

/**
 * The filter, for {@code BlockBasedTableConfig.setFilterPolicy}.
 *
 * <p>Make one for each database: those that share a filter share a memory budget. It may be closed
 * at any time, even before its table config is used, or never.
 */
public final class ElhFilter extends Filter {
  private static final Cleaner CLEANER = Cleaner.create();

  /** The default, at 10 bits a key. */
  public ElhFilter() {
    this("elh");
  }

  /** The default, with this budget. */
  public ElhFilter(double bitsPerKey) {
    this("elh:" + bitsPerKey);
  }

  /**
   * Any of elh's settings.
   *
   * @param policy as for {@code filter_policy=}, such as {@code "{id=elh:8;layout=line}"}
   * @throws IllegalArgumentException if the policy is mistaken
   * @throws UnsupportedOperationException as {@link Elh#load} does
   */
  public ElhFilter(String policy) {
    super(create(policy));
    long handle = nativeHandle_;
    CLEANER.register(this, () -> Native.deleteFilter(handle));
  }

  private static long create(String policy) {
    Objects.requireNonNull(policy, "policy");
    Elh.load();
    return Native.newFilter(policy);
  }

  // A table config reads the handle whenever it is applied, without asking whether the filter is
  // closed. So the handle lasts until nothing refers to this object.
  @Override
  protected void disposeInternal() {}
}
