package sharkfs.vfs.ops;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import sharkfs.backends.zk.OutageWait;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.callback.PageRecalls;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.LeaseRecall;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.kernel.Completion;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeFlags;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.SizeQueries;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.read.ProgramDetector;
import sharkfs.vfs.write.Drafts;

/**
 * Lets bytes into the kernel's page cache only when the file's next writer will have them dropped
 * first, and drops those that this node's own writes could spoil.
 */
public final class PageCacheGate {
  /**
   * After that a reader takes the lease itself, or a busy writer could keep it waiting for ever.
   */
  private static final int RELEASES = 1;

  private static final int SIZE_ATTEMPTS = 3;
  private static final long CHANGE_NANOS = TimeUnit.MILLISECONDS.toNanos(500);
  private static final long DELIVERY_NANOS = TimeUnit.MILLISECONDS.toNanos(1);

  private static final long DROP_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  /** The request may keep a page locked until its reply. Such a page holds nothing. */
  private static final long OWN_PAGES_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final InodeFlags flags;
  private final FileHandles handles;
  private final InodeStore inodes;
  private final Drafts drafts;
  private final Coherence coherence;
  private final Leases leases;
  private final ReadLeases readLeases;
  private final PageRecalls recalls;
  private final ProgramDetector programs;
  private final boolean shared;

  public PageCacheGate(
      KernelState kernel, Drafts drafts, Coherence coherence, ProgramDetector programs) {
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    flags = kernelInodes.flags;
    handles = kernel.handles();
    inodes = kernel.inodes();
    this.drafts = drafts;
    this.coherence = coherence;
    leases = coherence.leases();
    readLeases = coherence.readLeases();
    recalls = coherence.callbacks().pages;
    this.programs = programs;
    shared = coherence.settings().sharing() != SharingMode.ALONE;
  }

  /** Returns when the file's present content may be cached. */
  void beforeRead(long kernelId, long offset, int length) throws IOException {
    if (SnapshotDirectory.owns(kernelId) || kernelInodes.frozen(kernelId) != null) {
      return;
    }
    long number = InodeIncarnations.inodeOf(kernelId);
    if (shared
        && offset > 0
        && !flags.has(number, Flag.CLASSIFIED)
        && !flags.has(number, Flag.PROGRAM)) {
      programs.classify(inodes.load(number));
    }
    if (!readLeases.isActive()) {
      flags.set(number, Flag.PAGES);
    } else if (!readLeases.confirm()
        || !flags.has(number, Flag.PAGES)
        || (!leases.held().isConfirmed(number) && leases.isForeign(inodes.load(number)))) {
      admit(kernelId, number, offset, length);
    }
    // The kernel zeroes its last page from the end that it knows, if the file is then extended.
    if (kernelInodes.uncached.isUnknown(kernelId) && !handles.writersOf(number).isEmpty()) {
      flags.set(number, Flag.SUSPECT_PAGES);
    }
  }

  /** {@code start} has the bytes that a read at offset zero has given. */
  void afterReadOfStart(long kernelId, ByteBuffer start) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    if (shared
        && !SnapshotDirectory.owns(kernelId)
        && kernelInodes.frozen(kernelId) == null
        && !programs.noteExecutable(inodes.load(number))) {
      programs.observe(number, 0, start);
    }
  }

  /** For a change from that offset on which has not gone through the page cache. */
  void afterUncachedChange(long kernelId, long offset) {
    programs.noteChange(InodeIncarnations.inodeOf(kernelId), offset);
  }

  /**
   * Runs a request for attributes. While a call here is changing the size, the kernel ignores the
   * one in the reply and gives its own, which another node may have outdated.
   */
  Attributes querySize(long kernelId, OutageWait.Attempt<Attributes> query) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    if (!readLeases.isActive() || leases.held().isUnseen(number) || !kernelInodes.isOpen(number)) {
      return query.run();
    }
    boolean outdated =
        kernelInodes.uncached.isUnknown(kernelId) || !leases.held().isConfirmed(number);
    for (int attempt = 1; ; attempt++) {
      Attributes attributes;
      try (SizeQueries.Query running = kernelInodes.sizeQueries.begin(number)) {
        attributes = query.run();
      }
      if (!outdated || attempt == SIZE_ATTEMPTS || !recalls.awaitChanges(number, CHANGE_NANOS)) {
        return attributes;
      }
      LockSupport.parkNanos(DELIVERY_NANOS);
    }
  }

  /** For an append that has not gone where the kernel believes, before its reply. */
  void afterMisplacedAppend(long kernelId, boolean direct) {
    long number = InodeIncarnations.inodeOf(kernelId);
    if (!direct) {
      flags.set(number, Flag.SUSPECT_PAGES); // The kernel has cached the bytes at its own offset.
    }
    kernelInodes.sizeQueries.letPass(number);
  }

  /** Call it before a change waits for anything, and close the result when it has been spooled. */
  PageRecalls.Wait beforeChange(
      long kernelId, long offset, long length, PageRecalls.Access access) {
    return recalls.waiting(InodeIncarnations.inodeOf(kernelId), offset, length, access);
  }

  /** {@code contended} says that the write had to wait for another node. */
  void afterWrite(long kernelId, long offset, ByteBuffer data, boolean contended) {
    long number = InodeIncarnations.inodeOf(kernelId);
    // The pages that it was copied to may have been dropped meanwhile, and read again without it.
    if (contended && flags.has(number, Flag.PAGES)) {
      flags.set(number, Flag.SUSPECT_PAGES);
    }
    flags.set(number, Flag.PAGES);
    programs.observe(number, offset, data);
  }

  /** For the driver, before it answers a change at that offset which is no write-back of pages. */
  public void dropSuspectPages(long kernelId, long offset) throws IOException {
    if (flags.take(InodeIncarnations.inodeOf(kernelId), Flag.SUSPECT_PAGES)) {
      long own = invalidator.pageStart(offset);
      Completion earlier = invalidator.invalidatePages(kernelId, 0, own);
      invalidator.invalidatePages(kernelId, own, Long.MAX_VALUE).await(OWN_PAGES_NANOS);
      earlier.await(DROP_NANOS);
    }
  }

  private void admit(long kernelId, long number, long offset, int length) throws IOException {
    for (int releases = 0; ; ) {
      readLeases.coverPages(inodes.load(number));
      CatalogView view = coherence.journal().view();
      Inode file = inodes.load(number);
      if (kernelInodes.keepsItsBytes(kernelId, file) || leases.givesUpRecalls()) {
        flags.set(number, Flag.PAGES);
        return;
      } else if (!leases.isForeign(file)) {
        flags.set(number, Flag.PAGES);
        if (view.equals(coherence.journal().view()) || !leases.isForeign(inodes.load(number))) {
          return;
        }
        flags.take(number, Flag.PAGES);
        invalidator.invalidate(kernelId, true);
        continue;
      }
      try (PageRecalls.Wait wait =
          recalls.waiting(number, offset, length, PageRecalls.Access.READ)) {
        if (recalls.admit(file, wait)) {
          return;
        } else if (releases++ < RELEASES) {
          leases.recall(file, LeaseRecall.Kind.RELEASE, wait.signal, () -> recalls.admits(file));
        } else {
          borrow(number, wait);
          return;
        }
      }
    }
  }

  private void borrow(long number, PageRecalls.Wait wait) throws IOException {
    drafts.writing.with(
        number,
        () -> {
          if (coherence.journal().refusal() == null) {
            leases.borrow(number, coherence::confirmPresence);
          }
          wait.close();
          flags.set(number, Flag.PAGES);
          return wait;
        });
  }
}
