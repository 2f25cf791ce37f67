package sharkfs.vfs.journal;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.apache.zookeeper.AddWatchMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.WatchedEvent;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.ErrorMessages;
import sharkfs.common.Threads;

/**
 * Applies other nodes' commits as they happen. While there are none, it sends ZooKeeper nothing.
 */
final class JournalFollower implements Watcher {
  private static final Logger LOG = LoggerFactory.getLogger(JournalFollower.class);
  private static final Duration WHILE_HELD = Duration.ofMillis(20);

  /** Lets the entries of a burst gather, for a node that hears of one at a time. */
  private static final Duration WHILE_BEHIND = Duration.ofMillis(5);

  private static final Duration AFTER_FAILURE = Duration.ofMillis(500);

  private final ZooKeeperClient zooKeeper;
  private final Replica replica;
  private final JournalCommitter committer;
  private final Checkpointer checkpointer;
  private final WakeSignal signal = new WakeSignal();
  private final AtomicBoolean accessListChanged = new AtomicBoolean();
  private final Watcher accessListWatcher = this::noteAccessListChange;

  /** Watches end with their client, even if another resumes its session. */
  private @Nullable ZooKeeper client;

  /** Whether anything may have happened but the entries up to {@link #announced}. */
  private final AtomicBoolean mustLook = new AtomicBoolean();

  private volatile Journal.Place announced = new Journal.Place(-1, 0);
  private long watched = -1;
  private boolean oneAtATime;
  private @Nullable String awaitedEntry;
  private volatile @Nullable String problem;

  JournalFollower(
      ZooKeeperClient zooKeeper,
      Replica replica,
      JournalCommitter committer,
      Checkpointer checkpointer) {
    this.zooKeeper = zooKeeper;
    this.replica = replica;
    this.committer = committer;
    this.checkpointer = checkpointer;
  }

  /**
   * A node that {@code onlyReads} hears of one entry at a time, and asks for the next when it has
   * applied that. So however far behind it falls, commits cost the head nothing more for it.
   */
  void start(boolean onlyReads) {
    oneAtATime = onlyReads;
    zooKeeper.onConnectionChange(this::wake);
    wake();
    Threads.start("follower", this::run);
  }

  void wake() {
    mustLook.set(true);
    signal.raise();
  }

  void stop() {
    signal.stop();
  }

  @Nullable String problem() {
    return problem;
  }

  @Override
  public void process(WatchedEvent event) {
    String path = event.getPath();
    if (path != null && path.endsWith(JournalZnodes.CHECKPOINT)) {
      checkpointer.lookForNewer();
    } else if (path == null || !committer.isAbout(path)) {
      Journal.Place place =
          path != null && event.getType() == Event.EventType.NodeCreated
              ? JournalZnodes.placeAfter(path)
              : null;
      if (place == null) {
        wake();
      } else {
        announced = place;
        signal.raise();
      }
    }
  }

  private void noteAccessListChange(WatchedEvent event) {
    accessListChanged.set(accessListChanged.get() || event.getPath() != null);
    wake();
  }

  private void run() {
    for (Duration wait = WakeSignal.FOREVER; signal.await(wait); ) {
      try {
        boolean onlyEntries = !mustLook.getAndSet(false) && wait.equals(WakeSignal.FOREVER);
        Journal.Place place = announced;
        boolean open =
            (onlyEntries && place.epoch() == watched && replica.advanceTo(place)) || follow();
        while (open && oneAtATime && !zooKeeper.call(this::watchNextEntry)) {
          LockSupport.parkNanos(WHILE_BEHIND.toNanos());
          open = follow();
        }
        wait = open ? WakeSignal.FOREVER : WHILE_HELD;
        if (problem != null) {
          LOG.info("Following the journal again");
          checkpointer.lookForNewer();
          problem = null;
        }
      } catch (IOException | RuntimeException e) {
        if (problem == null) {
          LOG.warn(
              "Cannot follow the journal: " + ErrorMessages.describe(e),
              e instanceof IOException ? null : e);
        }
        problem = "cannot follow the journal: " + ErrorMessages.describe(e);
        client = null;
        wait = AFTER_FAILURE;
      }
    }
  }

  /** Watches first and reads second, so that nothing falls in between. */
  private boolean follow() throws IOException {
    while (true) {
      long epoch = replica.view().current().number();
      zooKeeper.call(zk -> watch(zk, epoch));
      boolean open = replica.catchUp();
      if (replica.view().current().number() == epoch) {
        return open;
      }
      checkpointer.lookForNewer();
    }
  }

  private long watch(ZooKeeper zk, long epoch)
      throws KeeperException, InterruptedException, IOException {
    boolean newSession = !zk.equals(client);
    if (accessListChanged.getAndSet(false) || newSession) {
      zooKeeper.accessList(accessListWatcher);
    }
    if (newSession) {
      zk.addWatch(zooKeeper.path(JournalZnodes.CHECKPOINT), this, AddWatchMode.PERSISTENT);
    }
    if (oneAtATime) {
      zk.exists(pathOf(epoch), this);
    } else if (newSession || watched != epoch) {
      if (watched >= 0 && watched != epoch) {
        // Or we would hear of every entry again when the epoch is trimmed.
        unwatch(zk, pathOf(watched));
      }
      zk.addWatch(pathOf(epoch), this, AddWatchMode.PERSISTENT_RECURSIVE);
    }
    client = zk;
    watched = epoch;
    return epoch;
  }

  /** Returns false if it is there already. */
  private boolean watchNextEntry(ZooKeeper zk) throws KeeperException, InterruptedException {
    CatalogView.Epoch current = replica.view().current();
    String next = zooKeeper.path(JournalZnodes.entryZnode(current.number(), current.entries()));
    if (awaitedEntry != null && !awaitedEntry.startsWith(pathOf(current.number()) + "/")) {
      unwatch(zk, awaitedEntry); // Its epoch has ended without it.
    }
    awaitedEntry = next;
    if (zk.exists(next, this) == null) {
      return true;
    }
    unwatch(zk, next);
    return false;
  }

  private static void unwatch(ZooKeeper zk, String path) {
    zk.removeAllWatches(path, WatcherType.Any, true, (code, ignored, context) -> {}, null);
  }

  private String pathOf(long epoch) {
    return zooKeeper.path(JournalZnodes.epochZnode(epoch));
  }
}
