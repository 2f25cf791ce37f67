package sharkfs.cli.node;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.Faults;
import sharkfs.backends.Threads;
import sharkfs.backends.zk.Coordinator;
import sharkfs.backends.zk.Signal;
import sharkfs.vfs.recovery.RecoveryLog;

/** Keeps the recovery record within a minute of the volume, and brings it up to date on closing. */
final class Recorder implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(Recorder.class);

  private final Coordinator coordinator;
  private final RecoveryLog log;
  private final Signal changed = new Signal();
  private final Signal closing = new Signal();
  private volatile @Nullable String trouble;

  Recorder(Coordinator coordinator, RecoveryLog log) {
    this.coordinator = coordinator;
    this.log = log;
    coordinator.onConnectionChange(changed::raise);
    Threads.start("recorder", this::run);
  }

  @Nullable String trouble() {
    return trouble;
  }

  /** A failure is only logged, since ZooKeeper still has everything. */
  @Override
  public void close() {
    closing.stop();
    changed.stop();
    if (coordinator.isConnected()) {
      writeIfBehind();
    }
  }

  private void run() {
    while (closing.await(TestTuning.recordDelay())) {
      if (writeIfBehind() && isCurrent() && !changed.await(Signal.FOREVER)) {
        return;
      }
    }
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

  @CanIgnoreReturnValue
  private synchronized boolean writeIfBehind() {
    try {
      if (log.isBehind(null)) {
        log.write();
      }
      trouble = null;
    } catch (IOException | RuntimeException e) {
      if (trouble == null) {
        LOG.warn("The recovery record is falling behind: {}", Faults.describe(e));
      }
      trouble = Faults.describe(e);
    }
    return trouble == null;
  }
}
