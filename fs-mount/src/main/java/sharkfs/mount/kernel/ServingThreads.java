package sharkfs.mount.kernel;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.common.Threads;
import sharkfs.sys.FuseDevice;
import sharkfs.sys.NativeBuffer;

/**
 * Decides which threads read the kernel's requests. There is one more than is busy, up to a limit,
 * so that calls which wait out an outage do not block those that the cache can answer.
 *
 * <p>But waking a thread can cost more than serving a request. So in a <i>streak</i>, when one
 * program makes request after request, one thread serves them all and polls for the next. Another
 * is called only if that one has been busy for a millisecond or so.
 */
final class ServingThreads {
  private static final Logger LOG = LoggerFactory.getLogger(ServingThreads.class);
  private static final int MAX_THREADS = 4096;
  private static final int MAX_IDLE = 32;
  private static final int STREAK_LENGTH = 4;
  private static final long STREAK_GAP_NANOS = TimeUnit.MILLISECONDS.toNanos(2);
  private static final long POLL_NANOS = TimeUnit.MICROSECONDS.toNanos(100);
  private static final long RELIEF_NANOS = TimeUnit.MILLISECONDS.toNanos(1);

  /** The watcher sleeps after this many checks without a streak. */
  private static final int QUIET_CHECKS = 20;

  /** A longer read is likely to be one of several that the kernel has sent ahead. */
  private static final int MAX_READ_IN_STREAK = 128 << 10;

  /** Polling that fails is given up for twice as many requests each time, up to this. */
  private static final int MAX_POLL_PAUSE = 64;

  /**
   * On a busy machine a thread that yields may wait long. Polling stops for this many times that.
   */
  private static final int BUSY_PAUSE_FACTOR = 30;

  private static final long MAX_BUSY_PAUSE_NANOS = TimeUnit.SECONDS.toNanos(5);

  private final FuseDevice device;
  private final Runnable work;
  private final Thread watcher = Threads.create("fuse-relief", this::watch);
  private final Deque<Semaphore> resting = new ArrayDeque<>();
  private int threads;
  private int listening;
  private int caller;
  private int streak;
  private long lastRequestAt;
  private int quietChecks = QUIET_CHECKS;
  private int pollPause;
  private int pollsToSkip;
  private long pollAgainAt = System.nanoTime();
  private boolean stopped;

  /** Each thread runs {@code work}, which starts out listening. */
  ServingThreads(FuseDevice device, Runnable work) {
    this.device = device;
    this.work = work;
  }

  synchronized void start() {
    watcher.start();
    callAnother();
  }

  synchronized void stop() {
    stopped = true;
    resting.forEach(Semaphore::release);
    LockSupport.unpark(watcher);
  }

  /** For a thread that listens. Returns null once the mount has ended. */
  @Nullable Request receive(NativeBuffer buffer) throws IOException {
    if (mayPoll()) {
      poll();
    }
    if (!device.receive(buffer)) {
      return null;
    }
    Request request = Request.parse(buffer.bytes());
    noteTaken(request);
    return request;
  }

  /**
   * Returns whether the thread is to listen next, and not {@link #rest}. Call it before the reply,
   * or the request that this triggers would find every thread busy.
   */
  synchronized boolean finish() {
    if (listening >= (isInStreak() ? 1 : MAX_IDLE)) {
      return false;
    }
    listening++;
    return true;
  }

  /** Returns true when the thread is to listen again, and false if it is to end. */
  boolean rest() {
    Semaphore call = new Semaphore(0);
    synchronized (this) {
      if (stopped || listening + resting.size() >= MAX_IDLE) {
        threads--;
        return false;
      } else if (listening == 0) {
        listening++;
        return true;
      }
      resting.push(call);
    }
    call.acquireUninterruptibly();
    return true;
  }

  private synchronized void noteTaken(Request request) {
    long now = System.nanoTime();
    if (request.opcode().isAwaited()) {
      boolean continues =
          request.pid() == caller
              && caller != 0
              && now - lastRequestAt < STREAK_GAP_NANOS
              && !(request.opcode() == Opcode.READ
                  && FileRequests.sizeOfRead(request) > MAX_READ_IN_STREAK);
      streak = continues ? Math.min(STREAK_LENGTH, streak + 1) : 0;
      caller = request.pid();
    }
    lastRequestAt = now;
    if (--listening > 0) {
      return;
    } else if (!isInStreak()) {
      callAnother();
      return;
    } else if (quietChecks == QUIET_CHECKS) {
      LockSupport.unpark(watcher);
    }
    quietChecks = 0;
  }

  private boolean isInStreak() {
    return streak == STREAK_LENGTH;
  }

  private synchronized boolean mayPoll() {
    if (pollsToSkip > 0) {
      pollsToSkip--;
      return false;
    }
    return isInStreak() && listening == 1 && System.nanoTime() - pollAgainAt > 0;
  }

  @SuppressWarnings("ThreadPriorityCheck")
  private void poll() {
    long began = System.nanoTime();
    while (System.nanoTime() - began < POLL_NANOS && !device.hasRequest()) {
      Thread.yield(); // The program may be waiting for this very core.
    }
    notePoll(System.nanoTime() - began);
  }

  private synchronized void notePoll(long nanos) {
    boolean succeeded = nanos < POLL_NANOS;
    if (nanos > RELIEF_NANOS) {
      pollAgainAt = System.nanoTime() + Math.min(MAX_BUSY_PAUSE_NANOS, BUSY_PAUSE_FACTOR * nanos);
    }
    pollsToSkip = succeeded ? 0 : pollPause;
    pollPause = succeeded ? 0 : Math.min(MAX_POLL_PAUSE, 2 * pollPause + 1);
  }

  private void callAnother() {
    if (!resting.isEmpty()) {
      listening++;
      resting.pop().release();
    } else if (threads < MAX_THREADS) {
      try {
        Threads.start("fuse", work);
        threads++;
        listening++;
      } catch (OutOfMemoryError noMoreThreads) {
        if (threads == 0) {
          throw noMoreThreads;
        }
        LOG.debug("The mount goes on with the threads that it has", noMoreThreads);
      }
    }
  }

  private void watch() {
    while (true) {
      boolean quiet;
      synchronized (this) {
        if (stopped) {
          return;
        } else if (listening == 0 && System.nanoTime() - lastRequestAt > RELIEF_NANOS / 2) {
          callAnother();
        }
        quietChecks = Math.min(QUIET_CHECKS, quietChecks + 1);
        quiet = quietChecks == QUIET_CHECKS;
      }
      if (quiet) {
        LockSupport.park();
      } else {
        LockSupport.parkNanos(RELIEF_NANOS);
      }
    }
  }
}
