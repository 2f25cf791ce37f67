package sharkfs.vfs.cluster;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import sharkfs.backends.zk.OutageWait;
import sharkfs.backends.zk.OutageWaits;
import sharkfs.backends.zk.UnreachableException;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.IoTask;
import sharkfs.common.OutageException;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.callback.ChangeGuard;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.Orphans;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.RetainedInode;
import sharkfs.vfs.spool.Draft;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.WritePath;

/**
 * Write leases. A file's inode names the node that may have uncommitted changes to it, from before
 * its first change until it has none and no longer has the file open for writing. Because the lease
 * is in the catalog, it is granted in order with everything else, and a commit can check it. This
 * class takes and recalls them, and {@link LeaseReleases} gives them up.
 */
public final class Leases {
  private final Journal journal;
  private final InodeStore inodes;
  private final Drafts drafts;
  private final FileHandles handles;
  private final LeaseRecalls recalls;
  private final OutageWaits waits;
  private final Duration timeout;
  private final long self;
  private final boolean shared;

  private final HeldLeases held;
  private final LeaseReleases releases;
  private final KernelInodes kernelInodes;
  private final ChangeGuard guard;
  private final ReadLeases readLeases;

  public Leases(
      Journal journal,
      KernelState kernel,
      HeldLeases held,
      Callbacks callbacks,
      WritePath writePath,
      OutageWaits waits,
      ZooKeeperClient zooKeeper,
      NodeSettings settings) {
    this.journal = journal;
    inodes = kernel.inodes();
    kernelInodes = kernel.kernelInodes();
    this.held = held;
    guard = callbacks.guard;
    readLeases = callbacks.readLeases;
    drafts = writePath.drafts();
    handles = kernel.handles();
    recalls = new LeaseRecalls(zooKeeper);
    releases =
        new LeaseReleases(journal, kernel, held, writePath, settings.id(), zooKeeper.timeout());
    this.waits = waits;
    timeout = zooKeeper.timeout();
    self = settings.id();
    shared = settings.sharing() != SharingMode.ALONE;
  }

  /** What a file that this node creates or writes has as its lease. A node alone needs none. */
  public long own() {
    return shared ? self : 0;
  }

  public boolean isForeign(Inode inode) {
    return shared && inode.lease != 0 && inode.lease != self;
  }

  public LeaseReleases releases() {
    return releases;
  }

  public HeldLeases held() {
    return held;
  }

  /** Notes a lease that came with a new file, or else from an earlier run. */
  public void adopt(long inode, boolean isNew) {
    if (shared) {
      held.add(inode, isNew, isNew);
      if (!isNew) {
        held.noteDoubts();
      }
    }
  }

  public void markAllUnconfirmed() {
    held.inodes().forEach(held::doubt);
  }

  /** A file that is deleted here while only this node is writing it is not uploaded any further. */
  public boolean staysAsOrphan(Transaction transaction, Inode file) throws IOException {
    return isSeenElsewhere(file.number)
        && (isForeign(file)
            || handles.writersOf(file.number).isEmpty()
            || !guard.assumeClosedElsewhere(transaction, file.number));
  }

  /**
   * Takes the leases of spooled files again, where readers have ended them while this node was
   * away. Otherwise the next writer would not wait for those changes.
   */
  public void reclaim(IoTask beforeTaking) throws IOException {
    if (!guard.isEnabled() || !held.takeDoubts()) {
      return;
    }
    try {
      journal.sync();
      for (Drafts.Dirty file : drafts.all()) {
        drafts.writing.with(
            file.inode,
            () -> {
              Inode row = inodes.isRetained(file.inode) ? null : inodes.find(file.inode);
              Draft draft = drafts.find(file.inode);
              if (row != null
                  && draft != null
                  && row.lease == 0
                  && (row.version == draft.baseVersion() || row.writer == self)) {
                acquire(file.inode, beforeTaking);
              }
              return file;
            });
      }
    } catch (IOException e) {
      held.noteDoubts();
      throw e;
    }
  }

  /** Whether other nodes may have looked at a file, on a volume that has callbacks. */
  public boolean isSeenElsewhere(long inode) {
    return guard.isEnabled() && !held.isUnseen(inode) && !inodes.isRetained(inode);
  }

  /**
   * Has the holder of a foreign lease commit, and catches up with that. Returns false if the holder
   * is dead. Once an outage has outlasted the timeout, the last committed version is used.
   */
  @CanIgnoreReturnValue
  public boolean recall(Inode inode) throws IOException {
    return recall(inode, () -> false);
  }

  /** It stops early if {@code needless} says so. */
  public boolean recall(Inode inode, BooleanSupplier needless) throws IOException {
    LeaseRecall.Kind kind =
        readLeases.isActive() ? LeaseRecall.Kind.COMMIT : LeaseRecall.Kind.PATIENT;
    return recall(inode, kind, new WakeSignal(), needless);
  }

  @CanIgnoreReturnValue
  public boolean recall(Inode inode, LeaseRecall.Kind kind) throws IOException {
    return recall(inode, kind, new WakeSignal(), () -> false);
  }

  /** {@code needless} is asked now and then, and when the signal is raised. */
  @CanIgnoreReturnValue
  public boolean recall(
      Inode inode, LeaseRecall.Kind kind, WakeSignal signal, BooleanSupplier needless)
      throws IOException {
    while (true) {
      try {
        boolean alive =
            recalls.ask(inode.lease, new LeaseRecall(inode.number, 0, kind), signal, needless);
        journal.sync();
        if (!alive && readLeases.isActive() && journal.refusal() == null) {
          // Should it come back, it must call the readers back before it writes again.
          releases.transferAll(List.of(inode.number), inode.lease, 0);
        }
        return alive;
      } catch (UnreachableException e) {
        if (givesUpRecalls() || !OutageWait.pause(e)) {
          if (OutageWait.isCancelled()) {
            throw e;
          }
          return true;
        }
      }
    }
  }

  /** Whether readers settle for the last committed versions of leased files. */
  public boolean givesUpRecalls() {
    return waits.isDisconnectedPastTimeout();
  }

  /** Whether a file that has a draft needs {@link #acquire} all the same. */
  public boolean isInDoubt(long number) {
    return guard.isEnabled()
        && !held.isConfirmed(number)
        && !inodes.isRetained(number)
        && !waits.isDisconnected();
  }

  /** Call it with the file's write lock, before its first change. */
  public void acquire(long number, IoTask beforeTaking) throws IOException {
    take(number, beforeTaking, true);
  }

  /**
   * Call it with the write lock, before a change of attributes. Another node's spooled changes must
   * not be committed over it, and those that have a deleted file open must see it.
   */
  public void acquireIfUsedElsewhere(long number, IoTask beforeTaking) throws IOException {
    if (guard.isEnabled() && drafts.find(number) == null) {
      readLeases.confirm();
      Inode inode = inodes.load(number);
      if (inode.isRegular() && (isForeign(inode) || inode.links == 0)) {
        acquire(number, beforeTaking);
      }
    }
  }

  /** Takes the lease only to keep the file still, for as long as its write lock is held. */
  public void borrow(long number, IoTask beforeTaking) throws IOException {
    take(number, beforeTaking, false);
  }

  private void take(long number, IoTask beforeTaking, boolean toWrite) throws IOException {
    long deadline = System.nanoTime() + 2 * timeout.toNanos();
    while (!inodes.isRetained(number) || (toWrite && readmit(number, beforeTaking))) {
      Inode inode = inodes.load(number);
      if (inode.lease == own() && (!shared || !toWrite || held.isConfirmed(number))) {
        return;
      } else if (System.nanoTime() - deadline > 0) {
        throw new OutageException("other nodes keep writing inode " + number);
      }
      beforeTaking.run();
      readLeases.confirm();
      readLeases.coverPages(inode);
      Taken taken;
      if (isForeign(inode) && recalls.ask(inode.lease, new LeaseRecall(number, self))) {
        journal.sync();
        taken = inodes.load(number).lease == self ? Taken.WITH_READERS : Taken.NOT;
      } else {
        AtomicInteger runs = new AtomicInteger();
        taken =
            inodes.update(
                number,
                transaction -> take(transaction, number, inode.lease, runs.incrementAndGet()));
      }
      if (taken != Taken.NOT && shared) {
        held.add(number, taken == Taken.ALONE, false);
      }
      if (taken == Taken.WITH_READERS && toWrite) {
        callReadersBack(inodes.load(number));
      }
      if (taken != Taken.NOT && (!toWrite || inodes.load(number).lease == own())) {
        return;
      }
    }
  }

  private enum Taken {
    NOT,
    ALONE,
    WITH_READERS
  }

  private Taken take(Transaction transaction, long number, long from, int run) throws IOException {
    Inode inode = Inode.load(transaction, number);
    if (inodes.isRetained(number) || !LeaseReleases.transfer(transaction, inode, from, own())) {
      return Taken.NOT;
    }
    return guard.assumeNoReaders(transaction, inode, run) ? Taken.ALONE : Taken.WITH_READERS;
  }

  private void callReadersBack(Inode file) throws IOException {
    held.setCallingBack(file.number, true);
    try {
      guard.recallPages(file);
      held.add(file.number, true, false);
    } finally {
      held.setCallingBack(file.number, false);
    }
  }

  /** Puts a deleted file back into the catalog, if another node may have it open. */
  private boolean readmit(long number, IoTask beforeTaking) throws IOException {
    RetainedInode retained = kernelInodes.retained(number);
    if (retained == null) {
      return true;
    } else if (retained.isPrivate() || waits.isDisconnected() || !guard.isOpenElsewhere(number)) {
      retained.markPrivate();
      return false;
    }
    beforeTaking.run();
    held.add(number, false, false);
    return journal.commit(
        transaction -> {
          RetainedInode latest = kernelInodes.retained(number);
          if (Inode.find(transaction, number) == null && latest != null) {
            Orphans.readmit(transaction, latest.asCatalog(), number, self);
          }
          return Inode.find(transaction, number) != null;
        });
  }

  /** Ends the leases that keep deleted files in the catalog, such as those of dead nodes. */
  public void clearOrphans() throws IOException {
    for (long number : Orphans.list(journal.view())) {
      Inode file = Inode.find(journal.view(), number);
      if (file == null || file.links > 0) {
        journal.commit(transaction -> Orphans.unlist(transaction, number));
      } else if (!held.has(number)
          && (!isForeign(file) || !recalls.ask(file.lease, new LeaseRecall(number, 0)))) {
        releases.transferAll(List.of(number), file.lease, 0);
      }
    }
  }
}
