package sharkfs.backends.head;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import sharkfs.backends.Backends;

/**
 * Bounds the memory that objects in transit take. Each backend has a share of its own, since the
 * requests that wait for a stalled one would otherwise leave none for the rest.
 */
final class Allowances {
  private static final int MEMORY = 192 << 20;
  private static final Duration TURN = Duration.ofSeconds(20);
  private static final Duration GLANCE = Duration.ofMillis(100);

  private record Share(Semaphore free, int bytes) {}

  private final Backends backends;
  private final Map<Integer, Share> shares = new ConcurrentHashMap<>();

  Allowances(Backends backends) {
    this.backends = backends;
  }

  /**
   * Waits for its turn, and says if that is because the backend is slow. Close it to give it back.
   */
  Closeable take(int number, int bytes, Runnable whenSlow) throws IOException {
    Share share = shares.computeIfAbsent(number, first -> newShare());
    int taken = Math.min(bytes, share.bytes());
    try {
      if (!share.free().tryAcquire(taken, GLANCE.toNanos(), TimeUnit.NANOSECONDS)) {
        if (backends.isStalled(number)) {
          whenSlow.run();
        }
        if (!share.free().tryAcquire(taken, TURN.toNanos(), TimeUnit.NANOSECONDS)) {
          throw new IOException("the head has too many requests for it");
        }
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while waiting for memory");
    }
    return () -> share.free().release(taken);
  }

  private Share newShare() {
    int bytes = MEMORY / Math.max(1, backends.countInUse());
    return new Share(new Semaphore(bytes, true), bytes);
  }
}
