package sharkfs.daemon.volume;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.ErrorMessages;
import sharkfs.common.IoTask;
import sharkfs.common.Threads;
import sharkfs.vfs.recovery.RecoveryLog;
import sharkfs.vfs.recovery.RecoveryLog.Verdict;

/**
 * Keeps the recovery record within a minute of the volume, and brings it up to date on closing.
 * While nothing changes, it watches the backends for a lost record and for another state's.
 */
public final class RecoveryRecorder implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(RecoveryRecorder.class);

  /** How long the start waits for backends that do not answer. */
  private static final Duration START_TIMEOUT = Duration.ofSeconds(10);

  private static final Duration RECHECK_INTERVAL = Duration.ofSeconds(5);

  /** A change after so long without a record gets one at once, which freezes any copy. */
  private static final Duration QUIET = Duration.ofMinutes(10);

  private static final Duration READ_ALL_EVERY = Duration.ofDays(1);

  /** A backend that keeps losing the record gets it again at doubling intervals, up to this. */
  private static final Duration MAX_BACKOFF = Duration.ofHours(1);

  /** A moment on the monotonic clock. A new one has passed already. */
  private static final class Deadline {
    private long at = System.nanoTime();

    void setAfter(Duration time) {
      at = System.nanoTime() + time.toNanos();
    }

    boolean hasPassed() {
      return System.nanoTime() - at >= 0;
    }
  }

  private final ZooKeeperClient zooKeeper;
  private final RecoveryLog log;
  private final WakeSignal changed = new WakeSignal();
  private final WakeSignal closing = new WakeSignal();
  private final Deadline quiet = new Deadline();
  private final Deadline readAll = new Deadline();
  private final Deadline rewrite = new Deadline();
  private Duration backoff = TestTuning.recordDelay();
  private Verdict verdict = Verdict.UNKNOWN;
  private volatile @Nullable String failure;
  private volatile @Nullable String finding;
  private volatile @Nullable String logged;

  /** Make it before anything can commit: it returns once a superseded state has been frozen. */
  public RecoveryRecorder(ZooKeeperClient zooKeeper, RecoveryLog log) {
    this.zooKeeper = zooKeeper;
    this.log = log;
    if (zooKeeper.isConnected()) {
      attempt(this::checkAtStart);
    }
    zooKeeper.onConnectionChange(changed::raise);
    Threads.start("recorder", this::run);
  }

  public @Nullable String problem() {
    String refusal = zooKeeper.refusal();
    return refusal != null ? refusal : failure != null ? failure : finding;
  }

  /** A failure is only logged, since ZooKeeper still has everything. */
  @Override
  public void close() {
    closing.stop();
    changed.stop();
    if (zooKeeper.isConnected()) {
      attempt(this::writeIfBehind);
    }
  }

  private void checkAtStart() throws IOException {
    if (zooKeeper.accessList(null).frozen() != null) {
      verdict = Verdict.SUPERSEDED;
      new AccessAdmin(zooKeeper).enforceFreeze();
    }
    verdict = log.checkAtStart(Collections.min(List.of(START_TIMEOUT, zooKeeper.timeout())));
  }

  private void run() {
    while (closing.await(Duration.ZERO)) {
      IoTask due = awaitWork();
      if (due != null && closing.await(Duration.ZERO)) {
        attempt(due);
      }
    }
  }

  /**
   * Changes from before the start get no record at once. If this is a copy of a running head, the
   * original's record of them must come first.
   */
  private @Nullable IoTask awaitWork() {
    Duration delay = TestTuning.recordDelay();
    boolean atOnce = TestTuning.recordsEarly() && quiet.hasPassed();
    if (verdict == Verdict.UNKNOWN) {
      closing.await(RECHECK_INTERVAL);
      return this::checkAtStart;
    } else if (!isCurrent()) {
      (atOnce ? changed : closing).await(delay);
      return this::writeIfBehind;
    } else if (!changed.poll(delay.multipliedBy(2))) {
      return this::inspect;
    }
    return !TestTuning.recordsEarly()
        ? null
        : quiet.hasPassed() && !isCurrent() ? this::writeIfBehind : this::inspect;
  }

  /** If so, the next change raises the signal. */
  private boolean isCurrent() {
    try {
      changed.poll(Duration.ZERO);
      return !log.isBehind(changed);
    } catch (IOException e) {
      return false;
    }
  }

  private synchronized void writeIfBehind() throws IOException {
    if (log.isBehind(null) && zooKeeper.refusal() == null) {
      quiet.setAfter(QUIET);
      log.write();
    }
  }

  private void inspect() throws IOException {
    RecoveryLog.Condition found = log.inspect(readAll.hasPassed(), zooKeeper.timeout());
    finding = found.verdict() == Verdict.DISPUTED ? found.problem() : null;
    if (found.verdict() == Verdict.SUPERSEDED) {
      log.requireNotSuperseded(zooKeeper.timeout());
    } else if (found.losses().isEmpty()) {
      backoff = TestTuning.recordDelay();
    } else if (rewrite.hasPassed()) {
      LOG.warn("Writing the recovery record again, since {}", found.describeLosses());
      rewrite.setAfter(backoff);
      backoff = Collections.min(List.of(backoff.multipliedBy(2), MAX_BACKOFF));
      log.write();
    } else if (found.atRisk()) {
      finding = found.describeLosses();
    }
    if (readAll.hasPassed() && found.verdict() != Verdict.UNKNOWN) {
      readAll.setAfter(READ_ALL_EVERY);
    }
  }

  private void attempt(IoTask work) {
    try {
      work.run();
      failure = null;
    } catch (IOException | RuntimeException e) {
      String refusal = zooKeeper.refusal();
      if (refusal != null && !refusal.equals(logged)) {
        LOG.error("{}", refusal);
      } else if (refusal == null && failure == null) {
        LOG.warn("The recovery record is falling behind: {}", ErrorMessages.describe(e));
      }
      logged = refusal;
      failure = refusal == null ? ErrorMessages.describe(e) : null;
    }
  }
}
