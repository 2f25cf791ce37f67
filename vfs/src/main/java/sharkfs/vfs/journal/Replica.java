package sharkfs.vfs.journal;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.ZooKeeper;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.codec.FormatException;

/** This node's copy of the journal's outcome. */
final class Replica {
  /** How long commits wait for a node that is publishing a jump before they go on without it. */
  private static final long HOLD_NANOS = TimeUnit.SECONDS.toNanos(10);

  final ConflictBackoff backoff = new ConflictBackoff();

  final Receipts receipts;
  final DeferredEdits deferred;
  private final JournalZnodes znodes;

  /** By group, the index of the last entry of the current epoch that edited it. */
  private Map<Long, Integer> lastEdited = new HashMap<>();

  private volatile CatalogView view;
  private volatile @Nullable JournalPosition position;
  private volatile @Nullable JournalEntry expected;

  /** One that only reads, and tells nobody. */
  Replica(JournalZnodes znodes, CatalogView start) {
    this(znodes, start, Journal.Listener.NONE, new Receipts(0));
  }

  Replica(JournalZnodes znodes, CatalogView start, Journal.Listener listener, Receipts receipts) {
    this.receipts = receipts;
    this.znodes = znodes;
    deferred = new DeferredEdits(this, start, listener);
    view = start;
  }

  /** What has been committed. */
  CatalogView view() {
    return view;
  }

  /** Names the entry that this node's programs are waiting for, and so know about already. */
  void expect(@Nullable JournalEntry entry) {
    expected = entry;
  }

  /** Applies everything that ZooKeeper has. Returns false if that ends at an epoch that is held. */
  @CanIgnoreReturnValue
  boolean catchUp() throws IOException {
    while (true) {
      CatalogView.Epoch from = view.current();
      Optional<JournalZnodes.EntryRange> range =
          view.isLive() ? znodes.read(from.number(), from.entries()) : Optional.empty();
      if (range.isEmpty()) {
        reload(from.number());
        continue;
      }
      int index = from.entries();
      if (index == 0) {
        enter(from.number(), range.get().creationId());
      }
      for (byte[] bytes : range.get().entries()) {
        offer(from.number(), index++, JournalEntry.decode(bytes), bytes.length);
      }
      if (range.get().last()) {
        switch (znodes.opening(from.number() + 1)) {
          case NOT_YET -> {
            return false;
          }
          case CONTINUES -> closeEpoch(from.number());
          case NEEDS_CHECKPOINT -> reload(from.number());
        }
      } else if (!range.get().more()) {
        return true;
      }
    }
  }

  /**
   * Applies the entries up to a place that is known to exist, in one round trip. Returns false if
   * that takes {@link #catchUp}.
   */
  boolean advanceTo(Journal.Place place) throws IOException {
    CatalogView seen = view;
    int index = seen.current().entries();
    if (!seen.isLive() || seen.current().number() != place.epoch() || index == 0) {
      return false;
    }
    Optional<List<byte[]>> entries = znodes.readKnown(place.epoch(), index, place.entries());
    for (byte[] bytes : entries.orElse(List.of())) {
      offer(place.epoch(), index++, JournalEntry.decode(bytes), bytes.length);
    }
    return entries.isPresent();
  }

  /** Catches up, for a node that wants to commit. */
  void catchUpToOpenEpoch() throws IOException {
    long since = System.nanoTime();
    while (!catchUp()) {
      if (System.nanoTime() - since > HOLD_NANOS) {
        znodes.open(view.current().number() + 1);
        since = System.nanoTime();
      }
      LockSupport.parkNanos(10_000_000);
    }
  }

  /** Keeps all nodes from committing until the epoch after the one that it returns is opened. */
  long holdCommits() throws IOException {
    long epoch;
    do {
      catchUpToOpenEpoch();
      epoch = view.current().number();
    } while (!znodes.hold(epoch));
    return epoch;
  }

  /** Applies an entry if it is the next one. Returns whether the replica is now past it. */
  @CanIgnoreReturnValue
  synchronized boolean offer(long epoch, int index, JournalEntry entry, int bytes) {
    CatalogView.Epoch current = view.current();
    if (epoch != current.number() || index != current.entries()) {
      return epoch < current.number() || (epoch == current.number() && index < current.entries());
    }
    boolean lost =
        entry.groups().anyMatch(group -> lastEdited.getOrDefault(group, -1) >= entry.seen());
    backoff.note(entry, lost);
    List<Edit> edits = lost ? List.of() : entry.edits();
    edits.forEach(edit -> lastEdited.put(edit.key().group(), index));
    if (!lost) {
      receipts.note(entry);
    }
    position = new JournalPosition(epoch, 0, index, entry);
    CatalogView after = view.afterEntry(bytes, edits);
    byte[] ownId = entry.author() == receipts.key.group() ? entry.receipt() : null;
    deferred.advance(after, edits, ownId, !entry.isCopyOf(expected));
    view = after; // Last, so that whoever finds the entry here finds it shown too.
    notifyAll();
    return true;
  }

  /** It waits for the listener, if that is being told of a change. */
  @CanIgnoreReturnValue
  synchronized boolean hasReached(Journal.Place place) {
    CatalogView.Epoch current = view.current();
    return current.number() > place.epoch()
        || (current.number() == place.epoch() && current.entries() >= place.entries());
  }

  /** Gives another thread that long to get there. */
  synchronized boolean awaitPlace(Journal.Place place, long nanos) throws InterruptedIOException {
    long deadline = System.nanoTime() + nanos;
    try {
      while (!hasReached(place) && deadline - System.nanoTime() > 0) {
        TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while the journal was being read");
    }
    return hasReached(place);
  }

  synchronized void adopt(Checkpoint checkpoint) {
    view = deferred.rebase(view.rebased(checkpoint));
  }

  /** A {@link sharkfs.backends.zk.ConnectionCheck}, and so takes no lock. */
  void requireSameHistory(ZooKeeper zk) throws KeeperException, InterruptedException, IOException {
    CatalogView seen = view;
    JournalPosition reached = position;
    if (reached != null && !znodes.mayContinue(zk, seen.base(), reached)) {
      throw new IOException(
          "ZooKeeper lacks commits that this node has seen: the head has been put back from a copy,"
              + " or an old one has taken its place. "
              + JournalPosition.REMEDY);
    }
  }

  private synchronized void enter(long epoch, long creationId) {
    if (view.current().number() == epoch && view.current().entries() == 0) {
      position = new JournalPosition(epoch, creationId, 0, null);
    }
  }

  private synchronized void closeEpoch(long epoch) {
    if (view.current().number() == epoch) {
      lastEdited.clear();
      view = deferred.rebase(view.afterClose());
    }
  }

  /** Catches up in a separate replica first, so that the view never goes back in time. */
  private void reload(long leaving) throws IOException {
    znodes.barrier();
    Checkpoint checkpoint = znodes.checkpoint();
    if (checkpoint.epoch() <= leaving) {
      // The server that said so may only have been lagging.
      if (znodes.read(leaving, 0).isPresent() || znodes.checkpoint().epoch() > leaving) {
        return;
      }
      throw new FormatException("the journal is damaged: part of epoch " + leaving + " is missing");
    }
    Replica fresh = new Replica(znodes, CatalogView.at(checkpoint, view.tree().pages()));
    fresh.catchUp();
    synchronized (this) {
      if (view.current().number() == leaving) {
        receipts.note(fresh.view);
        deferred.jump(fresh.view);
        view = fresh.view;
        lastEdited = fresh.lastEdited;
        position = fresh.position;
      }
    }
  }
}
