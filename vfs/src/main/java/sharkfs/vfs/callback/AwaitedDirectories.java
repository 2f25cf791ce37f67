package sharkfs.vfs.callback;

import java.io.InterruptedIOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import sharkfs.vfs.api.Restarts;
import sharkfs.vfs.kernel.Completion;
import sharkfs.vfs.kernel.Invalidator;

/** The directories whose kernel locks the answers to callbacks are waiting for. */
final class AwaitedDirectories {
  /** How long a request may keep such a lock in the hope that its own wait is about to end. */
  private static final long PATIENCE_NANOS = TimeUnit.MILLISECONDS.toNanos(2);

  /** The same for any other, since the lock's holder may be waiting for one of the request's. */
  private static final long INDIRECT_PATIENCE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  private static final class Wait {
    final long directory;
    final long since = System.nanoTime();

    Wait(long directory) {
      this.directory = directory;
    }
  }

  private final Invalidator invalidator;
  private final Set<Wait> waits = ConcurrentHashMap.newKeySet();

  AwaitedDirectories(Invalidator invalidator) {
    this.invalidator = invalidator;
  }

  /** Returns whether the names that are being dropped in a directory were so in time. */
  boolean awaitNames(long directory, long deadline) throws InterruptedIOException {
    Wait wait = new Wait(directory);
    waits.add(wait);
    try {
      return invalidator.namesIn(directory).await(deadline - System.nanoTime());
    } finally {
      waits.remove(wait);
    }
  }

  boolean contains(long directory) {
    return waits.stream().anyMatch(wait -> wait.directory == directory);
  }

  /** Whether another node may be waiting for the locks that a request holds. */
  boolean isHeldUpBy(Restarts.Request request) {
    for (Wait wait : waits) {
      long patience = request.locks(wait.directory) ? PATIENCE_NANOS : INDIRECT_PATIENCE_NANOS;
      if (System.nanoTime() - wait.since > patience) {
        return true;
      }
    }
    return false;
  }

  /** For a request that has given its locks up, and is about to take them again. */
  void letPass(long nanos) throws InterruptedIOException {
    Completion.ofAll(waits.stream().map(wait -> invalidator.namesIn(wait.directory)).toList())
        .await(nanos);
  }
}
