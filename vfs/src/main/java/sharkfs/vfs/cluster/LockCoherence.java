package sharkfs.vfs.cluster;

import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Stream;
import sharkfs.backends.zk.OutageWait;
import sharkfs.common.IoTask;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.write.DraftCommitter;

/** Makes what was done under a lock visible to its next holder. */
final class LockCoherence {
  private static final long OTHER_DROPS_SECONDS = 10;

  private final Journal journal;
  private final Invalidator invalidator;
  private final FileHandles handles;
  private final SharedMappings mappings;
  private final DraftCommitter committer;
  private final Leases leases;
  private final IoTask confirmPresence;

  LockCoherence(
      KernelState kernel,
      Journal journal,
      SharedMappings mappings,
      DraftCommitter committer,
      Leases leases,
      IoTask confirmPresence) {
    invalidator = kernel.invalidator();
    handles = kernel.handles();
    this.journal = journal;
    this.mappings = mappings;
    this.committer = committer;
    this.leases = leases;
    this.confirmPresence = confirmPresence;
  }

  /**
   * Brings the locked file up to date, and the given inodes and all mappings with it. The lock is
   * kept through an outage, since a new try could let another node write in between. Call it with
   * no guard held.
   */
  void afterTaking(long kernelId, long handle, Collection<Long> others) throws IOException {
    List<Long> inodes =
        Stream.concat(Stream.of(InodeIncarnations.inodeOf(kernelId)), others.stream()).toList();
    boolean wasFrozen = handles.keep(handle, kernelId, false, false, false);
    try {
      OutageWait.retrying(
          () -> {
            mappings.refresh(inodes);
            confirmPresence.run();
            return kernelId;
          });
    } finally {
      if (wasFrozen) {
        invalidator.invalidate(kernelId, true);
      }
    }
    // A lock often guards other files. Its request holds no lock in the kernel that a drop needs.
    // But a drop may be held up by a call that has nothing to do with the lock.
    invalidator.awaitPending(OTHER_DROPS_SECONDS, TimeUnit.SECONDS);
    invalidator.awaitPending(kernelId);
  }

  /** Call it with no guard held, since it waits for the kernel. */
  void beforeGivingUp(long inode, Supplier<ProcessMappings> process) throws IOException {
    mappings.writeBack(inode, process);
  }

  /** Call it with the file's guard. */
  void commit(long inode) throws IOException {
    if (!handles.splitAppends.tryBetween(
        inode, () -> leases.releases().commitAndReleaseIfHeld(inode))) {
      committer.commit(inode); // The lease stays until it is recalled.
    }
    journal.commitDeferred();
  }
}
