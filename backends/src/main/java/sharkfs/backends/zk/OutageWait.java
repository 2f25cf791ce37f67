package sharkfs.backends.zk;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import sharkfs.common.ErrorMessages;
import sharkfs.common.OutageException;

/**
 * One call's wait for outages to end. Every request to ZooKeeper or a backend has a short timeout
 * of its own. A call outlasts that by being retried, so it holds no lock in between.
 *
 * <p>The static methods are about the call that this thread is running. On a thread that runs none,
 * such as a command's or a background task's, nothing is retried.
 */
public final class OutageWait {
  private static final ThreadLocal<@Nullable OutageWait> CURRENT = new ThreadLocal<>();
  private static final long FIRST_PAUSE = TimeUnit.MILLISECONDS.toNanos(50);
  private static final long LONGEST_PAUSE = TimeUnit.SECONDS.toNanos(2);
  private static final long CHECK_EVERY = TimeUnit.MILLISECONDS.toNanos(200);

  /** How long after its timeout a call is left to end by itself. */
  private static final long GRACE = TimeUnit.SECONDS.toNanos(1);

  /** Work that can be done again after it has failed in an outage. */
  public interface Attempt<T extends @Nullable Object> {
    T run() throws IOException;
  }

  volatile long since = System.nanoTime();
  volatile @Nullable String reason;

  private final OutageWaits all;
  private final int reader;
  private final BooleanSupplier cancelled;
  private long pause = FIRST_PAUSE;
  private boolean mayPause = true;
  private boolean needsConnection;
  private volatile boolean ended;
  private volatile boolean givenUp;

  OutageWait(OutageWaits all, int reader, BooleanSupplier cancelled) {
    this.reader = reader;
    this.all = all;
    this.cancelled = cancelled;
  }

  /** Runs the call until it ends in anything but an outage, or the wait is over. Call it once. */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T run(Attempt<T> call) throws IOException {
    CURRENT.set(this);
    try {
      return retrying(call);
    } catch (IOException e) {
      if (!givenUp && OutageException.caused(e) && hasRunFor(all.timeoutNanos)) {
        giveUp();
      }
      throw e;
    } finally {
      CURRENT.set(null);
      ended = true;
      if (reason != null) {
        all.waiting.remove(this);
      }
    }
  }

  /**
   * For a thread that watches a call which is taking long. Returns whether it should have ended by
   * now, and is held up in a request to a head that has stopped answering.
   */
  public boolean isStuck() {
    if (!all.isDisconnected()) {
      return false;
    } else if (reason == null) {
      note("ZooKeeper does not answer");
    }
    if (hasRunFor(all.timeoutNanos + GRACE)) {
      giveUp();
    }
    return givenUp || isRepeat();
  }

  /** Retries one step of the call, where what came before it must not be repeated. */
  @CanIgnoreReturnValue
  public static <T extends @Nullable Object> T retrying(Attempt<T> step) throws IOException {
    while (true) {
      try {
        return step.run();
      } catch (IOException e) {
        if (!pause(e)) {
          throw e;
        }
      }
    }
  }

  /** Returns true when it is time for a retry, and false if there is to be none. */
  public static boolean pause(IOException failure) throws IOException {
    OutageWait wait = CURRENT.get();
    if (wait == null || !wait.mayPause || !OutageException.caused(failure) || wait.isOver()) {
      return false;
    }
    wait.all.zooKeeper.requireAdmitted();
    wait.note(ErrorMessages.describe(failure));
    wait.sleep();
    return !isCancelled();
  }

  /** For a step that holds locks which others need, and that can be repeated as a whole. */
  @CanIgnoreReturnValue
  public static <T extends @Nullable Object> T withoutPausing(Attempt<T> step) throws IOException {
    OutageWait wait = CURRENT.get();
    if (wait == null || !wait.mayPause) {
      return step.run();
    }
    wait.mayPause = false;
    try {
      return step.run();
    } finally {
      wait.mayPause = true;
    }
  }

  /** For a step that the call can do without. It fails as soon as ZooKeeper is out of reach. */
  @CanIgnoreReturnValue
  public static <T extends @Nullable Object> T whileConnected(Attempt<T> step) throws IOException {
    OutageWait wait = CURRENT.get();
    if (wait == null || wait.needsConnection) {
      return step.run();
    }
    wait.needsConnection = true;
    try {
      return withoutPausing(step);
    } finally {
      wait.needsConnection = false;
    }
  }

  /** For a step that waits by itself. Notes what for, and returns whether it should stop now. */
  static boolean givesUpOn(String reason) {
    OutageWait wait = CURRENT.get();
    if (wait == null || wait.needsConnection) {
      return wait != null;
    }
    wait.note(reason);
    return wait.isOver();
  }

  /** Whether nobody is waiting for the call's outcome any more. */
  public static boolean isCancelled() {
    OutageWait wait = CURRENT.get();
    return wait != null && (wait.all.stopped || wait.cancelled.getAsBoolean());
  }

  /**
   * The call is making progress, or waits for something other than an outage: its timeout starts
   * again.
   */
  public static void renew() {
    OutageWait wait = CURRENT.get();
    if (wait != null && !wait.all.isDisconnected()) {
      wait.since = System.nanoTime();
      if (wait.reason != null) {
        wait.all.waiting.remove(wait);
        wait.reason = null;
      }
    }
  }

  private boolean isOver() {
    return all.stopped || hasRunFor(all.timeoutNanos) || isRepeat() || cancelled.getAsBoolean();
  }

  private boolean hasRunFor(long nanos) {
    return System.nanoTime() - since >= nanos;
  }

  private boolean isRepeat() {
    return reader != 0 && all.timedOutReaders.getIfPresent(reader) != null;
  }

  private void giveUp() {
    givenUp = true;
    if (reader != 0) {
      all.timedOutReaders.put(reader, true);
    }
  }

  private void note(String why) {
    reason = why;
    all.waiting.add(this);
    if (ended) {
      all.waiting.remove(this);
    }
  }

  /** The jitter spreads the retries of many callers. ZooKeeper's return ends the pause. */
  private void sleep() {
    boolean wasCutOff = all.isDisconnected();
    long until = System.nanoTime() + ThreadLocalRandom.current().nextLong(pause / 2, pause);
    pause = Math.min(LONGEST_PAUSE, 2 * pause);
    while (until - System.nanoTime() > 0 && !isOver() && (!wasCutOff || all.isDisconnected())) {
      LockSupport.parkNanos(Math.min(CHECK_EVERY, until - System.nanoTime()));
    }
  }
}
