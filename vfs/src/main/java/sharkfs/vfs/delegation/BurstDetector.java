package sharkfs.vfs.delegation;

import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Tells a burst of changes from lone ones. Each change earns a credit, and the pauses between them
 * use credits up. The time that changes take does not count, so a distant head makes no difference.
 */
final class BurstDetector {
  private static final long NANOS_PER_CREDIT = TimeUnit.MILLISECONDS.toNanos(50);

  private final LongSupplier nanoClock;
  private final long needed;
  private long credit;
  private long lastEnd;
  private int running;

  /** The first {@code length} changes of a burst count as lone. */
  BurstDetector(int length, LongSupplier nanoClock) {
    this.nanoClock = nanoClock;
    needed = length * NANOS_PER_CREDIT;
    lastEnd = nanoClock.getAsLong();
  }

  /** Returns whether the change is one of a burst. Call {@link #end} when it is over. */
  synchronized boolean begin() {
    if (running++ == 0) {
      credit = Math.max(0, credit - (nanoClock.getAsLong() - lastEnd));
    }
    return credit >= needed;
  }

  synchronized void end() {
    running--;
    credit = Math.min(2 * needed, credit + NANOS_PER_CREDIT);
    lastEnd = nanoClock.getAsLong();
  }
}
