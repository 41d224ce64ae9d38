package elh;

import org.rocksdb.MemTableConfig;

/** The hash-indexed memtable, for {@code setMemTableConfig}. It needs no closing. */
public final class ElhMemTableConfig extends MemTableConfig {
  /**
   * The memtable has no settings.
   *
   * @throws UnsupportedOperationException as {@link Elh#load} does
   */
  public ElhMemTableConfig() {
    Elh.load();
  }

  @Override
  protected long newMemTableFactoryHandle() {
    return Native.newMemTableFactory();
  }
}
