package sharkfs.vfs.delegation;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.common.ErrorMessages;
import sharkfs.common.OutageException;
import sharkfs.common.Threads;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.journal.Journal;

/** Commits deferred changes soon after they were made, and replays those that were overtaken. */
public final class BatchCommitter {
  private static final Logger LOG = LoggerFactory.getLogger(BatchCommitter.class);
  private static final long LAG_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final Duration AFTER_FAILURE = Duration.ofMillis(500);

  private final Journal journal;
  private final ChangeLog log;
  private final ChangeReplay replay;
  private final OwnDelegations delegations;
  private final Tuning.Bursts tuning;
  private final WakeSignal signal = new WakeSignal();

  /** Whether the thread is about to commit in any case. */
  private final AtomicBoolean due = new AtomicBoolean();

  private volatile boolean running;
  private volatile @Nullable Long committingSince;
  private volatile @Nullable String problem;

  public BatchCommitter(
      Journal journal,
      ChangeLog log,
      ChangeReplay replay,
      OwnDelegations delegations,
      Tuning.Bursts tuning) {
    this.journal = journal;
    this.log = log;
    this.replay = replay;
    this.delegations = delegations;
    this.tuning = tuning;
  }

  public void start() {
    journal.deferrals().replayOn(Threads.start("batches", this::run), signal::raise);
    running = true;
  }

  public void stop() {
    running = false;
    signal.stop();
  }

  /** Commits all that has been deferred so far, and frees its place in the spool. */
  public void commit() throws IOException {
    journal.commitDeferred();
    if (log.size() > 0) {
      log.trim(journal.committed());
    }
  }

  public @Nullable String problem() {
    return problem;
  }

  /** False while commits are failing or hanging, so that a lost node loses only a moment's work. */
  boolean isKeepingUp() {
    Long since = committingSince;
    return running && problem == null && (since == null || System.nanoTime() - since < LAG_NANOS);
  }

  /** Call it after a change has been deferred. */
  void wake() {
    if (!due.getAndSet(true) || isHalfFull()) {
      signal.raise();
    }
  }

  private boolean isHalfFull() {
    return journal.deferrals().bytes() > tuning.batchBytes() / 2;
  }

  private void run() {
    for (Duration wait = WakeSignal.FOREVER; signal.await(wait); ) {
      if (due.get()
          && !isHalfFull()
          && !journal.deferrals().isOvertaken()
          && !signal.await(tuning.delay())) {
        return;
      }
      due.set(false);
      committingSince = System.nanoTime();
      try {
        commitOrReplay();
        committingSince = null;
        problem = null;
        wait = WakeSignal.FOREVER;
      } catch (IOException | RuntimeException e) {
        if (problem == null) {
          LOG.warn(
              "Cannot commit changes of names; they stay in the spool and will be retried: "
                  + ErrorMessages.describe(e),
              e instanceof IOException ? null : e);
        }
        problem = "cannot commit changes of names: " + ErrorMessages.describe(e);
        wait = AFTER_FAILURE;
      }
    }
  }

  private void commitOrReplay() throws IOException {
    commit();
    if (journal.deferrals().isOvertaken()) {
      replayOrLetGo();
      journal.deferrals().resume();
    }
  }

  /** Two nodes that are replaying could each be waiting for a directory of the other's. */
  private void replayOrLetGo() throws IOException {
    try {
      replay.run();
    } catch (OutageException e) {
      delegations.releaseAll();
      throw e;
    }
  }
}
