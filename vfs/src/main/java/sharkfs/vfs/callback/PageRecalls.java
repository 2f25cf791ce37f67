package sharkfs.vfs.callback;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.kernel.Completion;
import sharkfs.vfs.kernel.InodeFlags;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.Invalidator;

/**
 * Empties the kernel's cache of a file that another node is about to write. The kernel keeps the
 * pages of a request locked until its reply, and that request may be waiting for the same node.
 *
 * <p>So reads are served meanwhile, as the bytes have not changed yet, and their pages dropped in a
 * further pass. Writes, and reads that keep coming, are left waiting, and the passes go round them.
 *
 * <p>A page that a mapping has changed cannot go until it is written back, which waits for that
 * node too, and a pass stops at each. With more than a few, the pages go just after the answer
 * instead. Opening the file, taking a lock and {@code msync} wait for that.
 */
public final class PageRecalls {
  private static final int PASSES_WITH_READS = 3;
  private static final int WRITE_BACKS_SKIPPED = 8;
  private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(1);

  /** How long a read that waits is given to notice that it may go on. */
  private static final long READ_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

  /** How long a pass is waited for while a truncation keeps dirty pages from being written. */
  private static final long TRUNCATION_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  /** What a request does. */
  public enum Access {
    READ,
    WRITE,
    WRITE_BACK,
    TRUNCATE
  }

  /** A request that may be waiting for another node. */
  public final class Wait implements AutoCloseable {
    /** Raised when a read should ask {@link #admits} again. */
    public final WakeSignal signal = new WakeSignal();

    private final long inode;
    private final long from;
    private final long to;
    private final Access access;
    private volatile boolean skipped;

    private Wait(long inode, long offset, long length, Access access) {
      this.inode = inode;
      from = invalidator.pageStart(offset);
      long end = offset + length + invalidator.pageBytes() - 1;
      to = length == 0 ? from : end < 0 ? Long.MAX_VALUE : invalidator.pageStart(end);
      this.access = access;
    }

    /** Whether a recall has come while it waited. */
    public boolean wasSkipped() {
      return skipped;
    }

    @Override
    public void close() {
      waits.remove(this);
    }
  }

  private final Invalidator invalidator;
  private final InodeFlags flags;
  private final Set<Wait> waits = ConcurrentHashMap.newKeySet();

  /** By inode, the node whose callback is serving reads. Guarded by the monitor. */
  private final Map<Long, Long> admitting = new HashMap<>();

  PageRecalls(Invalidator invalidator, InodeFlags flags) {
    this.invalidator = invalidator;
    this.flags = flags;
  }

  public Wait waiting(long inode, long offset, long length, Access access) {
    Wait wait = new Wait(inode, offset, length, access);
    waits.add(wait);
    return wait;
  }

  /** Whether the holder of the file's lease is known not to have written yet. */
  public synchronized boolean admits(Inode file) {
    return admitting.getOrDefault(file.number, 0L) == file.lease;
  }

  /** The same, and if so the read's pages will be dropped. */
  public synchronized boolean admit(Inode file, Wait read) {
    boolean admitted = admits(file);
    if (admitted) {
      read.close();
      flags.set(file.number, Flag.PAGES);
    }
    return admitted;
  }

  /** Waits for the changes to a file that are under way. Returns whether there were any. */
  public boolean awaitChanges(long inode, long nanos) {
    List<Wait> earlier = waits.isEmpty() ? List.of() : waitsOn(inode, false);
    for (long start = System.nanoTime();
        earlier.stream().anyMatch(waits::contains) && System.nanoTime() - start < nanos; ) {
      LockSupport.parkNanos(POLL_NANOS);
    }
    return !earlier.isEmpty();
  }

  /** Whether a write is under way, which may have filled pages and not flagged them yet. */
  boolean isInUse(long inode) {
    return !waitsOn(inode, false).isEmpty();
  }

  /** Returns false if the deadline passed. One thread at a time may call it for a file. */
  boolean recall(long inode, long writer, List<Long> kernelIds, long deadline) throws IOException {
    synchronized (this) {
      admitting.put(inode, writer);
    }
    waitsOn(inode, true).forEach(wait -> wait.signal.raise());
    try {
      boolean readsWait = false;
      // Each pass that is left behind takes a thread, so they must not add up over many recalls.
      boolean behind =
          kernelIds.stream().anyMatch(kernelId -> invalidator.isPending(kernelId, true));
      for (int pass = 1; deadline - System.nanoTime() > 0; pass++) {
        if (writeBacksOf(inode) > (behind ? 0 : WRITE_BACKS_SKIPPED)) {
          dropLater(inode, kernelIds);
          return true;
        } else if (readsWait) {
          stopAdmitting(inode);
        }
        flags.take(inode, Flag.PAGES);
        boolean complete = pass(inode, kernelIds, readsWait, deadline);
        synchronized (this) {
          if (complete && !flags.has(inode, Flag.PAGES)) {
            stopAdmitting(inode);
            return true;
          }
        }
        readsWait |= !complete || pass == PASSES_WITH_READS;
      }
      dropLater(inode, kernelIds);
      return false;
    } finally {
      stopAdmitting(inode);
    }
  }

  private void dropLater(long inode, List<Long> kernelIds) {
    stopAdmitting(inode);
    flags.take(inode, Flag.PAGES);
    kernelIds.forEach(kernelId -> invalidator.invalidate(kernelId, true));
  }

  private long writeBacksOf(long inode) {
    return waitsOn(inode, false).stream().filter(wait -> wait.access == Access.WRITE_BACK).count();
  }

  private synchronized void stopAdmitting(long inode) {
    admitting.remove(inode);
  }

  /** Returns false if it may have run into a request that waits; it then goes on by itself. */
  private boolean pass(long inode, List<Long> kernelIds, boolean readsWait, long deadline)
      throws IOException {
    long start = System.nanoTime();
    List<Wait> skipped = waitsOn(inode, readsWait);
    Completion dropped = dropAround(skipped, kernelIds);
    while (!dropped.await(POLL_NANOS)) {
      long now = System.nanoTime();
      if (deadline - now < 0
          || !skipped.containsAll(waitsOn(inode, readsWait || now - start > READ_NANOS))) {
        return false;
      } else if (now - start > TRUNCATION_NANOS
          && skipped.stream().anyMatch(wait -> wait.access == Access.TRUNCATE)) {
        break;
      }
    }
    return true;
  }

  private Completion dropAround(List<Wait> skipped, List<Long> kernelIds) throws IOException {
    RangeSet ranges = RangeSet.ALL;
    List<Completion> written = new ArrayList<>();
    for (Wait wait : skipped) {
      wait.skipped = true;
      ranges = ranges.without(wait.from, wait.to);
      // A write keeps only some of its pages locked. The rest go now, and those after its reply.
      boolean writes = wait.access == Access.WRITE || wait.access == Access.WRITE_BACK;
      for (long kernelId : writes ? kernelIds : List.<Long>of()) {
        written.add(invalidator.invalidatePages(kernelId, wait.from, wait.to));
      }
    }
    List<Completion> drops = new ArrayList<>();
    for (long kernelId : kernelIds) {
      ranges.forEach((from, to) -> drops.add(invalidator.invalidatePages(kernelId, from, to)));
    }
    Completion.ofAll(written).await(2 * POLL_NANOS);
    return Completion.ofAll(drops);
  }

  private List<Wait> waitsOn(long inode, boolean reads) {
    return waits.stream()
        .filter(wait -> wait.inode == inode && (reads || wait.access != Access.READ))
        .toList();
  }
}
