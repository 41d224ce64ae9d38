package elh;

import java.util.SplittableRandom;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** The stream that the engines' tests deduplicate. */
public final class Events {
  private Events() {}

  /** The event that first had this one's id. One in ten repeats an earlier one's. */
  public static long original(long event) {
    return event % 10 == 9 ? 10 * new SplittableRandom(event).nextLong(event / 10 + 1) : event;
  }

  /** A random UUID. */
  public static String id(long event) {
    SplittableRandom random = new SplittableRandom(original(event));
    return new UUID(random.nextLong(), random.nextLong()).toString();
  }

  /** Waits for an engine, and gives up on one that hangs. */
  public static void await(String what, BooleanSupplier done) throws InterruptedException {
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(10);
    while (!done.getAsBoolean()) {
      if (System.nanoTime() > deadline) {
        throw new AssertionError("gave up waiting for " + what);
      }
      Thread.sleep(20);
    }
  }
}
