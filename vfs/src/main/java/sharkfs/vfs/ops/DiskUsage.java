package sharkfs.vfs.ops;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.ValueStore;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.zk.OutageWaits;
import sharkfs.common.Threads;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.Journal;

/**
 * The figures for {@code df}. They are measured in the background; if that is slow, the last are
 * given.
 */
public final class DiskUsage {
  private static final Logger LOG = LoggerFactory.getLogger(DiskUsage.class);
  private static final Duration WAIT = Duration.ofSeconds(2);
  private static final Duration FIRST_WAIT = Duration.ofSeconds(10);

  /** Programs such as {@code find} ask in passing, and need not each wait for the backends. */
  private static final long REUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  private record Measurement(long began, Journal.Place place, CountDownLatch ended) {}

  private final Journal journal;
  private final ValueStore values;
  private final OutageWaits waits;
  private @Nullable Measurement latest;
  private volatile Vfs.Usage last = new Vfs.Usage(0, 0, InodeNumbers.LIMIT, InodeNumbers.LIMIT);

  public DiskUsage(Journal journal, ValueStore values, OutageWaits waits) {
    this.journal = journal;
    this.values = values;
    this.waits = waits;
  }

  Vfs.Usage get() {
    if (!waits.isDisconnected()) {
      Measurement measurement = begin();
      long limit = (last.totalBytes() == 0 ? FIRST_WAIT : WAIT).toNanos();
      try {
        if (!measurement
            .ended()
            .await(measurement.began() + limit - System.nanoTime(), TimeUnit.NANOSECONDS)) {
          LOG.debug("The backends are slow to say how much room they have");
        }
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
    }
    return last;
  }

  /** Returns at once. */
  void refresh() {
    Measurement unused = begin();
  }

  /**
   * Joins the measurement that is under way, or a recent one if nothing has been committed since.
   */
  private synchronized Measurement begin() {
    Journal.Place place = journal.place();
    if (latest == null
        || (latest.ended().getCount() == 0
            && (System.nanoTime() - latest.began() > REUSE_NANOS
                || !latest.place().equals(place)))) {
      CountDownLatch ended = new CountDownLatch(1);
      Threads.start("df", () -> measure(ended));
      latest = new Measurement(System.nanoTime(), place, ended);
    }
    return latest;
  }

  private void measure(CountDownLatch ended) {
    try {
      Backend.Space space = values.space();
      if (space.total() > 0) {
        last = new Vfs.Usage(space.total(), space.free(), InodeNumbers.LIMIT, last.freeInodes());
      }
      long free = InodeNumbers.LIMIT - InodeNumbers.reserved(journal.view());
      last = new Vfs.Usage(last.totalBytes(), last.freeBytes(), InodeNumbers.LIMIT, free);
    } catch (IOException e) {
      LOG.debug("The count of inodes stays as it was", e);
    } finally {
      ended.countDown();
    }
  }
}
