package sharkfs.vfs.cluster;

import java.io.IOException;
import java.util.Collection;
import sharkfs.backends.zk.OutageWait;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.write.DraftCommitter;

/** Makes what was done under a lock visible to its next holder. */
final class LockCoherence {
  private final Invalidator invalidator;
  private final FileHandles handles;
  private final InodeStore inodes;
  private final Journal journal;
  private final DraftCommitter committer;
  private final Leases leases;
  private final LeaseRecalls recalls;
  private final Leases.Preparation confirmPresence;

  LockCoherence(
      KernelState kernel,
      Journal journal,
      DraftCommitter committer,
      Leases leases,
      LeaseRecalls recalls,
      Leases.Preparation confirmPresence) {
    invalidator = kernel.invalidator();
    handles = kernel.handles();
    inodes = kernel.inodes();
    this.journal = journal;
    this.committer = committer;
    this.leases = leases;
    this.recalls = recalls;
    this.confirmPresence = confirmPresence;
  }

  /**
   * Brings the locked file up to date, and the given inodes with it. The lock is kept through an
   * outage, since a new try could let another node write in between. Call it with no guard held.
   */
  void afterTaking(long kernelId, long handle, Collection<Long> others) throws IOException {
    boolean wasFrozen = handles.keep(handle, kernelId, false, false, false);
    try {
      OutageWait.retrying(
          () -> {
            journal.sync();
            recall(InodeIncarnations.inodeOf(kernelId));
            for (long inode : others) {
              recall(inode);
            }
            confirmPresence.run();
            return kernelId;
          });
    } finally {
      if (wasFrozen) {
        invalidator.invalidate(kernelId, true);
      }
    }
    // A lock often guards other files. Its request holds no lock in the kernel that a drop needs.
    invalidator.awaitPending();
  }

  /** Call it with the file's guard. */
  void commit(long inode) throws IOException {
    if (!handles.splitAppends.tryBetween(inode, () -> leases.commitAndReleaseIfHeld(inode))) {
      committer.commit(inode); // The lease stays until it is recalled.
    }
  }

  /** Unlike {@link Leases#recall}, it never settles for the last committed version. */
  private void recall(long number) throws IOException {
    Inode inode = inodes.find(number);
    if (inode != null && inode.links > 0 && leases.isForeign(inode)) {
      recalls.ask(inode.lease, new LeaseRecall(number, 0));
      journal.sync();
    }
  }
}
