package sharkfs.vfs.kernel;

import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;

/**
 * The requests for files' attributes that are under way. The kernel discards such a reply if an
 * invalidation or a write overtakes it, and the read that asked goes on with the size from before
 * another node's change. So whatever would overtake one lets it go first.
 */
public final class SizeQueries {
  private static final long MAX_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  /** How long the caller is given to wake up and take its reply. */
  private static final long DELIVERY_NANOS = TimeUnit.MILLISECONDS.toNanos(2);

  private static final long POLL_NANOS = TimeUnit.MICROSECONDS.toNanos(250);
  private static final int SLOTS = 64;

  /** One request. */
  public final class Query implements AutoCloseable {
    private final long inode;

    private Query(long inode) {
      this.inode = inode;
    }

    @Override
    public void close() {
      endedAt.set(slotOf(inode), System.nanoTime());
      running.remove(this);
    }
  }

  private final Set<Query> running = ConcurrentHashMap.newKeySet();
  private final AtomicLongArray endedAt = new AtomicLongArray(SLOTS);

  public Query begin(long inode) {
    Query query = new Query(inode);
    running.add(query);
    return query;
  }

  /** Waits for those that have begun. */
  public void letPass(long inode) {
    List<Query> earlier = running.stream().filter(query -> query.inode == inode).toList();
    for (long start = System.nanoTime();
        earlier.stream().anyMatch(running::contains)
            && System.nanoTime() - start < MAX_WAIT_NANOS; ) {
      LockSupport.parkNanos(POLL_NANOS);
    }
    long age = System.nanoTime() - endedAt.get(slotOf(inode));
    if (age >= 0) {
      LockSupport.parkNanos(DELIVERY_NANOS - age);
    }
  }

  private static int slotOf(long inode) {
    return (int) (inode % SLOTS);
  }
}
