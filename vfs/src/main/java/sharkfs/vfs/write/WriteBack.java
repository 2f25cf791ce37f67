package sharkfs.vfs.write;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.OutageWait;
import sharkfs.common.ErrorMessages;
import sharkfs.common.OutageException;
import sharkfs.common.Threads;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.spool.Spool;

/** Decides when drafts are committed, and makes writers wait while the spool is full. */
public final class WriteBack {
  private static final Logger LOG = LoggerFactory.getLogger(WriteBack.class);
  private static final long TICK_NANOS = 100_000_000;
  private static final long RETRY_NANOS = 1_000_000_000;
  private static final int FILES_PER_COMMIT = 4096;

  /** So many are worth a commit, and one that waited for more would lengthen the final sync. */
  private static final int FILES_WORTH_A_COMMIT = 512;

  private final Drafts drafts;
  private final Spool spool;
  private final KernelInodes kernelInodes;
  private final DraftCommitter committer;
  private final Tuning tuning;
  private final Duration timeout;
  private final Thread thread = Threads.named("write-back").newThread(this::run);
  private volatile @Nullable Exception failure;
  private volatile long failingSince;

  /** The committer's progress when {@link #failure} last happened. */
  private volatile long progressAtFailure;

  private volatile boolean stopped;

  public WriteBack(
      Drafts drafts,
      Spool spool,
      KernelInodes kernelInodes,
      DraftCommitter committer,
      Tuning tuning,
      Duration timeout) {
    this.drafts = drafts;
    this.spool = spool;
    this.kernelInodes = kernelInodes;
    this.committer = committer;
    this.tuning = tuning;
    this.timeout = timeout;
  }

  public void start() {
    thread.start();
  }

  /**
   * Waits for as long as commits are succeeding, and for a bounded time when they are not. An
   * outage is thrown at once, for the caller's {@link OutageWait}. A failure stops counting as soon
   * as a commit makes progress, since a round may take longer than any timeout.
   */
  public void awaitRoom() throws IOException {
    while (spool.isFull()) {
      Exception cause = committer.progress() == progressAtFailure ? failure : null;
      if (stopped) {
        throw Errno.EROFS.exception();
      } else if (OutageWait.isCancelled()) {
        throw Errno.EINTR.exception();
      } else if (cause == null) {
        OutageWait.renew();
      } else if ((OutageException.caused(cause)
          || Errno.of(cause) != Errno.EIO
          || System.nanoTime() - failingSince > timeout.toNanos())) {
        throw new IOException("the spool is full: " + ErrorMessages.describe(cause), cause);
      }
      committer.requireWritable();
      LockSupport.unpark(thread);
      LockSupport.parkNanos(2_000_000);
    }
  }

  /** Commits everything that has been written so far to files that still have a name. */
  public void commitAll() throws IOException {
    commit(pending());
  }

  /** The files whose changes are waiting to be committed. */
  public List<Drafts.Dirty> pending() {
    return drafts.all().stream().filter(file -> kernelInodes.retained(file.inode) == null).toList();
  }

  public @Nullable String problem() {
    Exception cause = failure;
    return cause == null ? null : "cannot commit writes: " + ErrorMessages.describe(cause);
  }

  public void stop() throws InterruptedException {
    stopped = true;
    LockSupport.unpark(thread);
    thread.join();
  }

  private void run() {
    while (!stopped) {
      try {
        boolean busy = round();
        if (failure != null) {
          LOG.info("Writes are being committed again");
          failure = null;
        }
        if (!busy) {
          LockSupport.parkNanos(Math.min(TICK_NANOS, tuning.writeDelay().toNanos()));
        }
      } catch (IOException | RuntimeException e) {
        noteFailure(e);
        for (long until = System.nanoTime() + RETRY_NANOS;
            !stopped && until - System.nanoTime() > 0; ) {
          LockSupport.parkNanos(until - System.nanoTime());
        }
      }
    }
  }

  /** Returns whether there was anything to commit. */
  private boolean round() throws IOException {
    if (drafts.isEmpty()) {
      return false;
    }
    // Deleted files are stored only to make room, since most are never read again.
    boolean needsRoom = spool.isHalfFull();
    List<Drafts.Dirty> files = needsRoom ? drafts.all() : pending();
    long delay = tuning.writeDelay().toNanos();
    boolean due =
        needsRoom
            || failure != null
            || files.size() >= FILES_WORTH_A_COMMIT
            || files.stream().anyMatch(file -> file.nanosWaiting() >= delay)
            || files.stream().mapToLong(Drafts.Dirty::bytes).sum() >= 2L * tuning.packBytes();
    if (due) {
      commit(files);
    }

    return due && !files.isEmpty();
  }

  private void commit(List<Drafts.Dirty> files) throws IOException {
    IOException first = null;
    for (int i = 0;
        i < files.size() && (first == null || !OutageException.caused(first));
        i += FILES_PER_COMMIT) {
      try {
        committer.commit(files.subList(i, Math.min(files.size(), i + FILES_PER_COMMIT)));
      } catch (IOException e) {
        first = first == null ? e : first;
      }
    }
    if (first != null) {
      throw first;
    }
  }

  private void noteFailure(Exception cause) {
    if (failure == null) {
      failingSince = System.nanoTime();
      LOG.warn(
          "Cannot commit writes; they stay in the spool and will be retried: "
              + ErrorMessages.describe(cause),
          cause instanceof IOException ? null : cause);
    }
    failure = cause;
    progressAtFailure = committer.progress();
  }
}
