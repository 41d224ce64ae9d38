package elh;

import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.rocksdb.Filter;

/**
 * The filter, for {@code BlockBasedTableConfig.setFilterPolicy}.
 *
 * <p>Make one for each database, which lets it share bits best. It may be closed at any time, even
 * before its table config is used, or never.
 */
public final class ElhFilter extends Filter {
  private static final ReferenceQueue<ElhFilter> UNREACHABLE = new ReferenceQueue<>();
  private static final Map<Reference<?>, Long> HANDLES = new ConcurrentHashMap<>();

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
    HANDLES.put(new PhantomReference<>(this, UNREACHABLE), nativeHandle_);
  }

  private static long create(String policy) {
    Objects.requireNonNull(policy, "policy");
    Elh.load();
    for (Reference<?> gone; (gone = UNREACHABLE.poll()) != null; ) {
      Native.deleteFilter(HANDLES.remove(gone));
    }
    return Native.newFilter(policy);
  }

  // A table config reads the handle whenever it is applied, without asking whether the filter is
  // closed. So the handle lasts until nothing refers to this object, and another is made.
  @Override
  protected void disposeInternal() {}
}
