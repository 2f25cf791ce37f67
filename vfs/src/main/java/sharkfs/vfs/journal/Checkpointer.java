package sharkfs.vfs.journal;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.Faults;
import sharkfs.backends.Threads;
import sharkfs.vfs.catalog.Layer;
import sharkfs.vfs.catalog.TreeWriter;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.pack.PackWriter;

/** Folds the journal's tail into the tree whenever an epoch is full, while commits go on. */
final class Checkpointer {
  private static final Logger LOG = LoggerFactory.getLogger(Checkpointer.class);

  /**
   * Commits wait when the tail is this many epochs long, which bounds ZooKeeper's heap and ours.
   */
  private static final int MAX_BACKLOG = 8;

  private final JournalZnodes znodes;
  private final Replica replica;
  private final ChunkStore chunks;
  private final Journal.Sizes sizes;
  private final Semaphore nudges = new Semaphore(0);
  private final Thread thread;
  private volatile @Nullable String trouble;
  private volatile boolean stopped;

  Checkpointer(JournalZnodes znodes, Replica replica, ChunkStore chunks, Journal.Sizes sizes) {
    this.znodes = znodes;
    this.replica = replica;
    this.chunks = chunks;
    this.sizes = sizes;
    thread = Threads.start("checkpoint", this::run);
  }

  void nudge() {
    if (isLongerThan(1) && nudges.availablePermits() == 0) {
      nudges.release();
    }
  }

  void awaitRoom(Duration patience) throws IOException {
    long deadline = System.nanoTime() + patience.toNanos();
    while (isLongerThan(MAX_BACKLOG)) {
      if (trouble != null && System.nanoTime() - deadline > 0) {
        throw new IOException("the journal is full: " + trouble);
      }
      nudge();
      LockSupport.parkNanos(2_000_000);
    }
  }

  @Nullable String trouble() {
    return trouble;
  }

  /** Covers everything that has been committed so far. */
  synchronized void checkpoint() throws IOException {
    replica.adopt(znodes.checkpoint());
    if (replica.view().current().entries() > 0) {
      znodes.seal(replica.view().current().number());
      replica.catchUp();
    }
    fold();
  }

  void stop() throws InterruptedException {
    stopped = true;
    nudges.release();
    thread.join();
  }

  private synchronized void fold() throws IOException {
    View view = replica.view();
    if (view.sealed().isEmpty()) {
      return;
    }
    Layer tail = view.sealed().get(0).layer();
    for (View.Epoch epoch : view.sealed().subList(1, view.sealed().size())) {
      tail = tail.with(epoch.layer().edits());
    }
    PackWriter packs = chunks.newWriter();
    TreeWriter writer = new TreeWriter(view.tree().pages(), packs, sizes.pageBytes());
    Checkpoint checkpoint =
        new Checkpoint(view.current().number(), writer.apply(view.tree().root(), tail.edits()));
    packs.finish();
    znodes.publish(checkpoint);
    replica.adopt(checkpoint);
    // One covered epoch stays, so that a node which is a little behind need not reload.
    znodes.trim(checkpoint.epoch() - 1);
  }

  private void run() {
    while (true) {
      nudges.acquireUninterruptibly();
      if (stopped) {
        return;
      }
      try {
        fold();
        if (isLongerThan(1)) {
          checkpoint();
        }
        trouble = null;
      } catch (IOException | RuntimeException e) {
        if (trouble == null) {
          LOG.warn("Cannot write a checkpoint, and will keep trying: {}", Faults.describe(e));
        }
        trouble = "cannot write a checkpoint: " + Faults.describe(e);
        LockSupport.parkNanos(500_000_000);
        nudge();
      }
    }
  }

  private boolean isLongerThan(long epochs) {
    View view = replica.view();
    return view.tailEntries() >= epochs * sizes.epochEntries()
        || view.tailBytes() >= epochs * sizes.epochBytes();
  }
}
