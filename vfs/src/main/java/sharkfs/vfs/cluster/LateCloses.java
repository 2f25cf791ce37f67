package sharkfs.vfs.cluster;

import java.io.InterruptedIOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import sharkfs.backends.zk.OutageWait;

/**
 * The kernel reports the last close of a file, which frees its {@code flock} and OFD locks, only
 * after {@code close} has returned. So a call that finds such a lock in its way, and is not meant
 * to wait, waits all the same while the lock may be about to go.
 */
final class LateCloses {
  /** How long the report may take after a descriptor was closed. That need not be the last one. */
  private static final long AFTER_CLOSE_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  /** A mapping can be what kept the file open, and nothing announces its end. */
  private static final long UNANNOUNCED_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

  private static final long CANCEL_CHECK_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  private record Close(long at, int thread) {}

  /** By handle, the last close of one of its descriptors. */
  private final Map<Long, Close> closes = new HashMap<>();

  private final Set<Long> releasing = new HashSet<>();

  /** One of a handle's descriptors has been closed. */
  synchronized void closed(long handle, int thread, BooleanSupplier holdsLocks) {
    if (holdsLocks.getAsBoolean() && !releasing.contains(handle)) {
      closes.put(handle, new Close(System.nanoTime(), thread));
    }
  }

  /** Returns the thread that last closed one of the handle's descriptors while it held locks. */
  synchronized OptionalInt releasing(long handle) {
    releasing.add(handle);
    Close last = closes.get(handle);
    return last == null ? OptionalInt.empty() : OptionalInt.of(last.thread);
  }

  synchronized void released(long handle) {
    releasing.remove(handle);
    closes.remove(handle);
    notifyAll();
  }

  /** Call it when locks have changed. */
  synchronized void wake() {
    notifyAll();
  }

  /**
   * Returns when there is no conflict, or it is not about to end. With {@code unannounced}, any
   * conflict is given a moment.
   */
  synchronized void await(Supplier<Optional<RangeLock>> conflict, boolean unannounced)
      throws InterruptedIOException {
    long start = System.nanoTime();
    for (Optional<RangeLock> held = conflict.get(); held.isPresent(); held = conflict.get()) {
      long handle = held.get().handle();
      Close closed = closes.get(handle);
      long patience =
          Math.max(
              unannounced ? UNANNOUNCED_NANOS : 0,
              closed == null ? 0 : Math.min(0, closed.at - start) + AFTER_CLOSE_NANOS);
      long left =
          releasing.contains(handle) ? CANCEL_CHECK_NANOS : start + patience - System.nanoTime();
      if (left <= 0 || OutageWait.isCancelled()) {
        return;
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, left);
      } catch (InterruptedException e) {
        throw new InterruptedIOException("interrupted while a file was being closed");
      }
    }
  }
}
