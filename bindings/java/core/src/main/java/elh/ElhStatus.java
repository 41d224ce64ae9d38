package elh;

import java.lang.management.ManagementFactory;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ToLongFunction;
import javax.management.JMException;
import javax.management.ObjectName;

/**
 * What one of an engine's stores got. From {@link #publish} until it is closed, it is in JMX and in
 * the totals. It is public only for elh's own modules.
 */
public final class ElhStatus implements ElhStatusBean, AutoCloseable {
  private static final Set<ElhStatus> OPEN = ConcurrentHashMap.newKeySet();

  private final String store;
  private final String policy;
  private final boolean filter;
  private final boolean memTable;
  private ObjectName name;

  /** The policy is null where elh isn't served. */
  ElhStatus(String store, String policy, boolean filter, String memTableName) {
    this.store = store;
    this.policy = policy;
    this.filter = filter;
    memTable = memTableName.equals("elh");
  }

  /** A sum over the stores that are open. */
  public static long total(ToLongFunction<ElhStatus> figure) {
    return OPEN.stream().mapToLong(figure).sum();
  }

  /** The process's probes; 0 if no open store has elh. */
  public static long probes() {
    return OPEN.stream().mapToLong(ElhStatus::getProbes).filter(n -> n > 0).findAny().orElse(0);
  }

  /** Returns this. */
  public ElhStatus publish() {
    OPEN.add(this);
    try {
      name =
          new ObjectName(
              "elh:type=Store,name=" + ObjectName.quote(store) + ",id=" + UUID.randomUUID());
      ManagementFactory.getPlatformMBeanServer().registerMBean(this, name);
    } catch (JMException | SecurityException refused) {
      // The line in the log remains, and a metric isn't worth the job.
      name = null;
    }
    return this;
  }

  @Override
  public int getFilterActive() {
    return filter ? 1 : 0;
  }

  @Override
  public int getMemTableActive() {
    return memTable ? 1 : 0;
  }

  @Override
  public long getProbes() {
    return policy == null ? 0 : Elh.counters().probes();
  }

  /** The line for the engine's log. */
  @Override
  public String toString() {
    if (policy == null) {
      return "elh is not active in " + store;
    }
    return (filter ? "elh is active in " : "elh writes no filters of its own in ")
        + store
        + ", with filter "
        + policy
        + (memTable ? " and elh's memtable" : " and without elh's memtable");
  }

  @Override
  public void close() {
    if (OPEN.remove(this) && name != null) {
      try {
        ManagementFactory.getPlatformMBeanServer().unregisterMBean(name);
      } catch (JMException gone) {
        name = null;
      }
    }
  }
}
