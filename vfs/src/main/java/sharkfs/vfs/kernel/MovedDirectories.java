package sharkfs.vfs.kernel;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongPredicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The kernel learns where another node has moved a directory only by looking its new name up. Until
 * then {@code getcwd} and {@code ..} are wrong for the processes in it; and if the first lookup is
 * that of a rename, it fails with ESTALE, since the kernel needs the lock that the rename holds. So
 * this causes the lookup, for directories that are still in use when their old names have gone.
 */
public final class MovedDirectories {
  private static final Logger LOG = LoggerFactory.getLogger(MovedDirectories.class);
  private static final long POLL_NANOS = TimeUnit.MICROSECONDS.toNanos(500);

  /** How long the kernel is given to forget those that nobody uses. */
  private static final long FORGET_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

  /** The request that waits may hold a lock that the lookup needs. */
  private static final long WAIT_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** {@code urgent} if a call that has returned elsewhere must be seen here at once. */
  private record Move(long inode, long parent, boolean urgent) {}

  private final Invalidator invalidator;
  private final LongPredicate isReferenced;
  private final WorkQueues<Long, Long> visits = new WorkQueues<>("visit-moved", any -> visit());

  /** Only inodes that the kernel refers to. A move that is added again is visited again. */
  private final Map<Move, Object> moves = new ConcurrentHashMap<>();

  MovedDirectories(Invalidator invalidator, LongPredicate isReferenced) {
    this.invalidator = invalidator;
    this.isReferenced = isReferenced;
  }

  /** Call it before the move can be seen, and {@link #start} once the old name is being dropped. */
  void add(long inode, long parent, boolean urgent) {
    moves.put(new Move(inode, parent, urgent), new Object());
  }

  void start() {
    visits.add(0L, 0L);
  }

  /**
   * Whether calls that walk into a directory, or up from it, should first {@link #await} the
   * lookups.
   */
  public boolean areEntering(long directory) {
    return !moves.isEmpty()
        && moves.keySet().stream()
            .anyMatch(
                move -> move.urgent() && (move.parent() == directory || move.inode() == directory));
  }

  public void await() throws InterruptedIOException {
    visits.completion().await(WAIT_NANOS);
  }

  private void visit() {
    Map<Move, Object> taken = Map.copyOf(moves);
    try {
      boolean urgent = taken.keySet().stream().anyMatch(Move::urgent);
      invalidator.awaitPending(urgent ? FORGET_NANOS : 60 * WAIT_NANOS, TimeUnit.NANOSECONDS);
      for (long start = System.nanoTime();
          !inUse(taken.keySet()).isEmpty() && System.nanoTime() - start < FORGET_NANOS; ) {
        LockSupport.parkNanos(POLL_NANOS);
      }
      invalidator.lookUp(inUse(taken.keySet()), urgent);
    } catch (IOException e) {
      LOG.debug("Directories that have moved are left to the next lookup", e);
    } finally {
      taken.forEach(moves::remove);
    }
  }

  private List<Long> inUse(Set<Move> some) {
    return some.stream().map(Move::inode).distinct().filter(isReferenced::test).toList();
  }
}
