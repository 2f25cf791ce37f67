package sharkfs.vfs.journal;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.OutageWait;
import sharkfs.common.IoTask;
import sharkfs.common.OutageException;
import sharkfs.vfs.catalog.Transaction;

/** Defers this node's transactions, and holds its calls back while overtaken ones are replayed. */
public final class Deferrals {
  /** How often a body is run before it is given up on deferring it. */
  private static final int DEFERRAL_RUNS = 4;

  private static final long CANCEL_CHECK_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  private final DeferredEdits edits;
  private final Supplier<CommitGuard> guard;
  private final IoTask requireWritable;
  private final Duration timeout;
  private final ReentrantLock deferring = new ReentrantLock();
  private volatile @Nullable Thread replayer;
  private volatile Runnable wakeReplayer = () -> {};

  Deferrals(
      DeferredEdits edits, Supplier<CommitGuard> guard, IoTask requireWritable, Duration timeout) {
    this.edits = edits;
    this.guard = guard;
    this.requireWritable = requireWritable;
    this.timeout = timeout;
  }

  /**
   * Runs a body and shows its edits at once. They are committed with this node's next commit.
   * Returns false, having changed nothing, if that cannot be done: the body must then be committed.
   */
  public boolean defer(Transaction.Body<?> body, DeferralPolicy policy) throws IOException {
    if (!tryLock(deferring)) {
      return false;
    }
    try {
      for (int run = 0; run < DEFERRAL_RUNS; run++) {
        CatalogView from = edits.shown();
        Transaction transaction = new Transaction(from);
        transaction.attempt(body);
        guard.get().check(transaction, 1);
        Set<Long> groups = policy.admit(transaction);
        if (groups == null) {
          return false;
        } else if (edits.add(from, transaction, groups, policy::log)) {
          return true;
        } else if (from.equals(edits.shown())) {
          return false;
        }
      }
      return false;
    } catch (CommitGuard.Obstacle obstacle) {
      return false;
    } finally {
      deferring.unlock();
    }
  }

  /** Returns once a transaction that was being deferred at the call has been, or will not be. */
  @SuppressWarnings("LockNotBeforeTry")
  public void awaitRunning() {
    deferring.lock();
    deferring.unlock();
  }

  boolean isReplayer() {
    return Thread.currentThread().equals(replayer);
  }

  private static boolean tryLock(ReentrantLock lock) throws InterruptedIOException {
    try {
      return lock.tryLock(CANCEL_CHECK_NANOS, TimeUnit.NANOSECONDS);
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while waiting for another change");
    }
  }

  /** No less than what the deferred edits will take in the journal. */
  public int bytes() {
    return edits.bytes();
  }

  /**
   * Whether another node has changed what deferred edits depended on. Until {@link #resume}, the
   * view stands still and commits wait.
   */
  public boolean isOvertaken() {
    return edits.isOvertaken();
  }

  /** Names the thread whose commits go on while deferred edits are overtaken, and what wakes it. */
  public void replayOn(Thread thread, Runnable wake) {
    wakeReplayer = wake;
    replayer = thread;
  }

  /** Lets the view move on, once all that was overtaken has been committed anew. */
  public void resume() throws IOException {
    edits.resume();
  }

  /** Returns once the view is not standing still. */
  public void awaitReplay() throws IOException {
    if (!isOvertaken() || isReplayer()) {
      return;
    }
    wakeReplayer.run();
    long deadline = System.nanoTime() + timeout.toNanos();
    while (!edits.awaitResumption(CANCEL_CHECK_NANOS)) {
      requireWritable.run();
      if (System.nanoTime() - deadline > 0 || OutageWait.isCancelled()) {
        throw new OutageException("this node's earlier changes have yet to be replayed");
      }
    }
  }
}
