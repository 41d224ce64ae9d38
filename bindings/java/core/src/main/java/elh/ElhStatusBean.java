package elh;

import javax.management.MXBean;

/** An engine's store, as JMX shows it under {@code elh:type=Store}. */
@MXBean
public interface ElhStatusBean {
  /** 1 if its new files get elh filters, and else 0. */
  int getFilterActive();

  /** 1 if it has elh's memtable, and else 0. */
  int getMemTableActive();

  /** Keys looked up in elh filters, by the whole process. */
  long getProbes();
}
