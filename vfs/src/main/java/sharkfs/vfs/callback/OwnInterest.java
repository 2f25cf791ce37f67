package sharkfs.vfs.callback;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import sharkfs.common.OutageException;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.Journal;

/**
 * The scopes in which this node may have cached something. Adding one costs a round trip. When a
 * program keeps paying for those, the interest is widened to the neighbouring numbers, which were
 * made at about the same time; and once it has stopped, narrowed again to what was used.
 */
final class OwnInterest {
  private static final int MAX_RANGES = 1024;
  private static final int MISSES_BEFORE_WIDENING = 8;
  private static final long COST_BEFORE_WIDENING = TimeUnit.MILLISECONDS.toNanos(30);
  private static final long BURST_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final long NARROW_AFTER_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
  private static final long FIRST_RADIUS = 512;
  private static final int USE_SLOTS = 1024;

  private final InterestZnodes znodes;
  private final Journal journal;

  /** When a scope was last asked about, or another that shares its slot. */
  private final AtomicLongArray lastUse = new AtomicLongArray(USE_SLOTS);

  /** Held while ZooKeeper is changed. It comes before the monitor, which guards the sets. */
  private final ReentrantLock posting = new ReentrantLock();

  private RangeSet used = RangeSet.EMPTY;
  private RangeSet wide = RangeSet.EMPTY;
  private RangeSet leaving = RangeSet.EMPTY;
  private RangeSet wanted = RangeSet.EMPTY;

  /** What ZooKeeper has had since before the view was last brought up to date. */
  private RangeSet posted = RangeSet.EMPTY;

  /** What is taking its place. */
  private RangeSet next = RangeSet.EMPTY;

  private boolean shrunk;
  private long grownAt;
  private @Nullable String znode;
  private int misses;
  private long cost;
  private long radius;
  private long lastPostNanos;

  OwnInterest(InterestZnodes znodes, Journal journal) {
    this.znodes = znodes;
    this.journal = journal;
  }

  /** Whether writers call this node back for the scope. If so, they will go on doing so. */
  synchronized boolean covers(long scope) {
    lastUse.lazySet(slotOf(scope), System.nanoTime());
    if (!posted.contains(scope) || !next.contains(scope)) {
      return false;
    } else if (wide.contains(scope)) {
      note(scope);
    }
    return used.contains(scope);
  }

  /** Adds a scope without posting it, for a node that is not being called back anyway. */
  synchronized void note(long scope) {
    if (!used.contains(scope)) {
      add(RangeSet.EMPTY.with(scope, scope + 1));
    }
  }

  /** Whether the node may have cached a directory, or a file in it. */
  synchronized boolean mayHaveCached(long directory) {
    return used.contains(directory) || !used.without(0, InodeNumbers.LIMIT).isEmpty();
  }

  long nanosUnused(long scope) {
    return System.nanoTime() - lastUse.get(slotOf(scope));
  }

  /**
   * Posts a range of scopes, and catches up with the journal. Returns false if the interest turned
   * out to have lapsed. {@code mayWait} is asked while another thread is posting.
   */
  boolean cover(long from, long to, BooleanSupplier mayWait) throws IOException {
    RangeSet range = RangeSet.EMPTY.with(from, to);
    synchronized (this) {
      wanted = wanted.with(range);
    }
    lock(posting, mayWait);
    try {
      synchronized (this) {
        if (posted.containsAll(range) && used.containsAll(range)) {
          return true;
        }
        widenAround(from);
        add(wanted.with(range));
        wanted = RangeSet.EMPTY;
      }
      return post();
    } finally {
      posting.unlock();
    }
  }

  /** Posts all that has been used, whatever ZooKeeper has, and catches up with the journal. */
  void repost(BooleanSupplier mayWait) throws IOException {
    lock(posting, mayWait);
    try {
      if (znode == null || !isSettled() || !znodes.exists(znode)) {
        forgetZnode();
      }
      while (!post()) {
        forgetZnode();
      }
    } finally {
      posting.unlock();
    }
  }

  /** Whether nothing has been noted since it was posted. */
  synchronized boolean isPosted() {
    return posted.containsAll(used);
  }

  /** Posts a smaller interest, if that is due. Returns false as {@link #cover} does. */
  boolean narrow() throws IOException {
    posting.lock();
    try {
      synchronized (this) {
        boolean quiet = System.nanoTime() - grownAt > NARROW_AFTER_NANOS + 4 * lastPostNanos;
        if (!shrunk && (wide.isEmpty() || !quiet)) {
          return true;
        }
        wide = quiet ? RangeSet.EMPTY : wide;
        shrunk = false;
      }
      return post();
    } finally {
      posting.unlock();
    }
  }

  /** Some of the files whose own scopes it has, and has not been asked about for that long. */
  synchronized List<Long> openFilesUnusedFor(long nanos) {
    List<Long> files = new ArrayList<>();
    used.without(0, InodeNumbers.LIMIT)
        .forEach(
            (from, to) -> {
              for (long scope = from; scope < to && files.size() < MAX_RANGES; scope++) {
                if (nanosUnused(scope) > nanos) {
                  files.add(scope - InodeNumbers.LIMIT);
                }
              }
            });
    return files;
  }

  /** Stops covering a scope, which stays posted until {@link #endLeaving}. */
  synchronized boolean beginLeaving(long scope) {
    if (wide.contains(scope) || !used.contains(scope)) {
      return false;
    }
    used = used.without(scope, scope + 1);
    leaving = leaving.with(scope, scope + 1);
    return true;
  }

  /** Unless all that was cached in the scope has been dropped, it is covered again. */
  synchronized void endLeaving(long scope, boolean dropped) {
    leaving = leaving.without(scope, scope + 1);
    if (dropped) {
      shrunk = true;
    } else {
      note(scope);
    }
  }

  /** Takes a lock that is held during requests to ZooKeeper. */
  static void lock(ReentrantLock lock, BooleanSupplier mayWait) throws IOException {
    try {
      while (!lock.tryLock(100, TimeUnit.MILLISECONDS)) {
        if (!mayWait.getAsBoolean()) {
          throw new OutageException("ZooKeeper does not answer");
        }
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while waiting for ZooKeeper");
    }
  }

  /** False if the last post failed. */
  private synchronized boolean isSettled() {
    return posted.containsAll(next) && next.containsAll(posted);
  }

  private synchronized void forgetZnode() {
    znode = null;
    posted = RangeSet.EMPTY;
  }

  private void add(RangeSet scopes) {
    used = used.with(scopes);
    used = used.ranges() > MAX_RANGES ? used.coarsenedTo(MAX_RANGES / 2) : used;
    grownAt = System.nanoTime();
  }

  private void widenAround(long scope) {
    if (System.nanoTime() - grownAt > BURST_NANOS + 4 * lastPostNanos) {
      misses = 0;
      cost = 0;
      radius = 0;
    }
    cost += misses == 0 ? 0 : lastPostNanos;
    if (++misses > MISSES_BEFORE_WIDENING && cost > COST_BEFORE_WIDENING) {
      radius = Math.min(InodeNumbers.LIMIT, Math.max(FIRST_RADIUS, 16 * radius));
      long first = scope < InodeNumbers.LIMIT ? Inode.ROOT : InodeNumbers.LIMIT;
      wide =
          wide.with(
              Math.max(first, scope - radius),
              Math.min(first + InodeNumbers.LIMIT, scope + radius));
    }
  }

  private boolean post() throws IOException {
    long start = System.nanoTime();
    RangeSet interest;
    RangeSet before;
    synchronized (this) {
      interest = used.with(wide).with(leaving);
      before = posted;
      next = interest;
    }
    boolean grows = !before.containsAll(interest);
    if (grows || !interest.containsAll(before)) {
      String former = znode;
      String name = znodes.newName();
      znode = null; // Until it is known what ZooKeeper has.
      if (former == null) {
        znodes.post(name, interest);
      } else if (!znodes.replace(former, name, interest, grows)) {
        return false;
      }
      znode = name;
      znodes.doubt();
    }
    journal.sync();
    synchronized (this) {
      posted = interest;
      lastPostNanos = System.nanoTime() - start;
    }
    return true;
  }

  private static int slotOf(long scope) {
    return (int) (scope % USE_SLOTS);
  }
}
