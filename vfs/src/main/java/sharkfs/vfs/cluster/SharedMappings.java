package sharkfs.vfs.cluster;

import java.io.IOException;
import java.util.List;
import java.util.function.Supplier;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.write.MappedFiles;

/**
 * The points at which shared mappings meet other nodes' changes: locks and {@code msync}. Between
 * them, stores into mapped pages stay in the kernel, where the daemon cannot see them. Call it with
 * no lock held.
 */
public final class SharedMappings {
  private final MappedFiles files;
  private final Invalidator invalidator;
  private final InodeStore inodes;
  private final Journal journal;
  private final Leases leases;
  private final ReadLeases readLeases;
  private final LeaseRecalls recalls;
  private final boolean tracksOpenFiles;

  public SharedMappings(
      MappedFiles files,
      KernelState kernel,
      Journal journal,
      Leases leases,
      ReadLeases readLeases,
      LeaseRecalls recalls,
      NodeSettings settings) {
    this.readLeases = readLeases;
    this.files = files;
    invalidator = kernel.invalidator();
    inodes = kernel.inodes();
    this.journal = journal;
    this.leases = leases;
    this.recalls = recalls;
    tracksOpenFiles = settings.tracksOpenFiles();
  }

  /** The kernel reports {@code msync} as {@code fsync}, which needs none of this. */
  public void afterSync(long kernelId, int thread) throws IOException {
    if (files.contains(kernelId)
        && ProcessMappings.of(thread).mayShare(InodeIncarnations.inodeOf(kernelId))) {
      refresh(List.of());
    }
  }

  /** Pages that were written back later would change the modification time again. */
  public void beforeSettingTime(long kernelId, int thread) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    if (!tracksOpenFiles) {
      if (ProcessMappings.of(thread).shared().contains(inode)) {
        invalidator.dropPagesNow(kernelId);
      }
    } else if (files.contains(kernelId) && ProcessMappings.of(thread).mayShare(inode)) {
      files.dropPages(kernelId);
    }
  }

  /**
   * Has other nodes commit these inodes and every file that may be mapped here, and drops the
   * outdated pages of the latter.
   */
  void refresh(List<Long> others) throws IOException {
    journal.sync();
    for (long inode : others) {
      recall(inode);
    }
    for (long kernelId : files.kernelIds()) {
      // A node that is called back has dropped them already, and recalls a file when it faults.
      if (!readLeases.areHeld() && !others.contains(InodeIncarnations.inodeOf(kernelId))) {
        recall(InodeIncarnations.inodeOf(kernelId));
      }
      files.refresh(kernelId);
    }
  }

  /**
   * Takes into the spool what a process has stored through its mappings, and what any has stored in
   * the file that it is unlocking. The lease that this takes leads the next holder to it.
   */
  void writeBack(long unlocked, Supplier<ProcessMappings> process) throws IOException {
    List<Long> kernelIds = files.kernelIds();
    ProcessMappings mappings = kernelIds.isEmpty() ? ProcessMappings.NONE : process.get();
    for (long kernelId : kernelIds) {
      long inode = InodeIncarnations.inodeOf(kernelId);
      if (mappings.mayShare(inode) || (inode == unlocked && files.wasWrittenBack(kernelId))) {
        files.dropPages(kernelId);
      } else {
        files.awaitWriteBacks(kernelId);
      }
    }
  }

  /** Unlike {@link Leases#recall}, it never settles for the last committed version. */
  private void recall(long number) throws IOException {
    Inode inode = inodes.find(number);
    if (inode != null && leases.isForeign(inode)) {
      recalls.ask(inode.lease, new LeaseRecall(number, 0));
      journal.sync();
    }
  }
}
