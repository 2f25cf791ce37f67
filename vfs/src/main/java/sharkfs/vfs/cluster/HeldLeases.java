package sharkfs.vfs.cluster;

import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import sharkfs.vfs.callback.ChangeGuard;

/** What this node knows of its own write leases. Nothing here blocks. */
public final class HeldLeases implements ChangeGuard.WriteLeases {
  private static final class Lease {
    /** False if other nodes may have seen it lapse, or have not dropped the file yet. */
    volatile boolean confirmed;

    volatile boolean unseen;
    volatile boolean callingBack;
    final long takenAt = System.nanoTime();
    volatile long usedAt = takenAt;
  }

  private final AtomicBoolean doubts = new AtomicBoolean();
  private final Map<Long, Lease> byInode = new ConcurrentHashMap<>();

  @Override
  public boolean isConfirmed(long inode) {
    Lease lease = byInode.get(inode);
    return lease != null && lease.confirmed;
  }

  @Override
  public boolean isUnseen(long inode) {
    Lease lease = byInode.get(inode);
    return lease != null && lease.confirmed && lease.unseen;
  }

  /** Notes a write. */
  public void touch(long inode) {
    Lease lease = byInode.get(inode);
    if (lease != null) {
      lease.usedAt = System.nanoTime();
    }
  }

  void add(long inode, boolean confirmed, boolean unseen) {
    Lease lease = new Lease();
    lease.confirmed = confirmed;
    lease.unseen = unseen;
    byInode.put(inode, lease);
  }

  public boolean has(long inode) {
    return byInode.containsKey(inode);
  }

  Set<Long> inodes() {
    return byInode.keySet();
  }

  void remove(long inode) {
    byInode.remove(inode);
  }

  void noteSeen(long inode) {
    update(inode, lease -> lease.unseen = false);
  }

  void doubt(long inode) {
    update(
        inode,
        lease -> {
          lease.confirmed = false;
          noteDoubts();
        });
  }

  void noteDoubts() {
    doubts.set(true);
  }

  /** Whether a lease may have been lost since the last call. */
  boolean takeDoubts() {
    return doubts.getAndSet(false);
  }

  void setCallingBack(long inode, boolean callingBack) {
    update(inode, lease -> lease.callingBack = callingBack);
  }

  /** Whether its first write is waiting for the file's readers. */
  boolean isCallingBack(long inode) {
    Lease lease = byInode.get(inode);
    return lease != null && lease.callingBack;
  }

  long nanosHeld(long inode) {
    Lease lease = byInode.get(inode);
    return lease == null ? Long.MAX_VALUE : System.nanoTime() - lease.takenAt;
  }

  long nanosUnused(long inode) {
    Lease lease = byInode.get(inode);
    return lease == null ? Long.MAX_VALUE : System.nanoTime() - lease.usedAt;
  }

  private void update(long inode, Consumer<Lease> change) {
    Lease lease = byInode.get(inode);
    if (lease != null) {
      change.accept(lease);
    }
  }
}
