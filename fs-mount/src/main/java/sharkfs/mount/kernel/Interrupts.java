package sharkfs.mount.kernel;

import java.io.InterruptedIOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import sharkfs.common.Threads;
import sharkfs.sys.FuseDevice;
import sharkfs.sys.PendingSignal;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.ops.RetryingCall;

/**
 * Fails the requests whose callers were signalled while they wait, as on a dead network, and those
 * whose timeout has passed while their thread is blocked. It goes by the callers' pending signals
 * and not by the kernel's {@code INTERRUPT}, which comes for harmless signals too, comes only once,
 * and needs a free thread to read it.
 *
 * <p>The request's thread stops at its next pause. If it is making a change that may still take
 * effect, later changes to the same inodes wait for it, as the kernel's own locks would have had
 * them do.
 */
final class Interrupts {
  private static final long TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  /** A process that survives the signal sees an error, so only a wait this long is ended. */
  private static final long HANDLED_SIGNAL_NANOS = TimeUnit.SECONDS.toNanos(3);

  /** For a caller whose signals cannot be seen, so that any of them has to count. */
  private static final long UNKNOWN_SIGNAL_NANOS = TimeUnit.SECONDS.toNanos(30);

  private final FuseDevice device;
  private final Set<PendingRequest> serving = ConcurrentHashMap.newKeySet();
  private final Set<PendingRequest> undecided = ConcurrentHashMap.newKeySet();
  private final Thread watcher = Threads.create("fuse-interrupts", this::watch);
  private volatile boolean asleep;
  private volatile boolean stopped;

  Interrupts(FuseDevice device) {
    this.device = device;
  }

  void start() {
    watcher.start();
  }

  void stop() {
    stopped = true;
    LockSupport.unpark(watcher);
  }

  /**
   * Returns when the request may be served. The earlier changes that it waits for all have
   * timeouts.
   */
  void begin(PendingRequest pending) throws InterruptedIOException {
    Request request = pending.request;
    if (request.opcode() == Opcode.INTERRUPT) {
      long unique = request.in().getLong(request.in().position());
      serving.stream()
          .filter(other -> other.request.unique() == unique)
          .forEach(other -> other.signalled = true);
    }
    serving.add(pending);
    if (asleep) {
      asleep = false;
      LockSupport.unpark(watcher);
    }
    if (!undecided.isEmpty() && request.opcode().kind() != Opcode.Kind.QUERY) {
      awaitEarlier(pending);
    }
  }

  void end(PendingRequest pending) {
    serving.remove(pending);
    if (!undecided.isEmpty()) {
      markDecided(pending);
    }
  }

  private synchronized void markDecided(PendingRequest pending) {
    if (undecided.remove(pending)) {
      notifyAll();
    }
  }

  private synchronized void awaitEarlier(PendingRequest pending) throws InterruptedIOException {
    try {
      while (undecided.stream()
          .anyMatch(other -> other.began - pending.began < 0 && other.mustPrecede(pending))) {
        wait();
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while an earlier change was undecided");
    }
  }

  private void watch() {
    for (long took = 0; !stopped; ) {
      // With thousands of callers, checking them must leave time for everything else.
      LockSupport.parkNanos(Math.max(TICK_NANOS, 4 * took));
      long start = System.nanoTime();
      serving.forEach(this::abandonIfDue);
      took = System.nanoTime() - start;
      asleep = true;
      while (asleep && serving.isEmpty() && !stopped) {
        LockSupport.park();
      }
      asleep = false;
    }
  }

  private void abandonIfDue(PendingRequest pending) {
    Request request = pending.request;
    long age = System.nanoTime() - pending.began;
    if (age < TICK_NANOS || !pending.isOpen() || !request.opcode().isAwaited()) {

      return;
    }
    boolean interrupted =
        switch (PendingSignal.of(request.pid())) {
          case NONE -> false;
          case DIE -> true;
          case HANDLE_KEY -> age >= HANDLED_SIGNAL_NANOS;
          case EXIT ->
              age >= HANDLED_SIGNAL_NANOS
                  && (request.opcode() == Opcode.FLUSH || request.opcode() == Opcode.READ);
          case GONE -> pending.fillsPages;
          case UNKNOWN -> pending.signalled && age >= UNKNOWN_SIGNAL_NANOS;
        };
    RetryingCall call = pending.call;
    if (interrupted) {
      abandon(pending, Errno.EINTR);
    } else if (call != null && call.isStuck()) {
      abandon(pending, Errno.EIO);
    }
  }

  private void abandon(PendingRequest pending, Errno errno) {
    // EINTR would invite the program to try again, which is safe only if nothing can have happened.
    boolean mayTakeEffect = pending.request.opcode().kind() == Opcode.Kind.COMMIT;
    if (mayTakeEffect || pending.request.opcode() == Opcode.FLUSH) {
      undecided.add(pending);
    }
    if (pending.abandon()) {
      device.send(Reply.error(pending.request.unique(), mayTakeEffect ? Errno.EIO : errno));
    } else {
      markDecided(pending);
    }
  }
}
