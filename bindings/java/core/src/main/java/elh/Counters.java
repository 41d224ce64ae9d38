package elh;

/** Totals over all databases. Other threads report their probes a few hundred at a time. */
public final class Counters {
  private final long[] values;

  Counters(long[] values) {
    this.values = values;
  }

  /** Keys looked up in elh filters. */
  public long probes() {
    return values[0];
  }

  /** Keys stopped by the whole-key bits alone. */
  public long guardRejections() {
    return values[1];
  }

  /** Filter blocks built to hash only some words of each key. */
  public long learnedBlocks() {
    return values[2];
  }

  /** Filter blocks built on the whole key, without being told to. */
  public long fallbacks() {
    return values[3];
  }

  /** Column families that near misses moved to the whole key. */
  public long nearMissAlarms() {
    return values[4];
  }

  /** Filter blocks that were opened, and not understood. */
  public long unreadableBlocks() {
    return values[5];
  }

  @Override
  public String toString() {
    return String.format(
        "probes=%d guard_rejections=%d learned_blocks=%d fallbacks=%d near_miss_alarms=%d"
            + " unreadable_blocks=%d",
        probes(),
        guardRejections(),
        learnedBlocks(),
        fallbacks(),
        nearMissAlarms(),
        unreadableBlocks());
  }
}
