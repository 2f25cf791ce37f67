package sharkfs.vfs.cluster;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import sharkfs.backends.zk.OutageWait;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.inode.Orphans;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.write.DraftCommitter;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.MappedFiles;
import sharkfs.vfs.write.WritePath;

/** Gives up this node's write leases: when they are recalled, and when they are no longer used. */
public final class LeaseReleases {
  private static final int FILES_PER_COMMIT = 256;

  /** How long after it was opened a reader waits for a file to be closed, so as to get it whole. */
  private static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(1);

  private static final long GRACE_FOR_PROGRAMS_NANOS = TimeUnit.SECONDS.toNanos(10);

  /** Where calls are coherent, it waits only while the writes follow each other this closely. */
  private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(25);

  /**
   * How long a lease is kept from others while mapped pages are written back. A drop writes them
   * one by one, and two nodes would otherwise pass the lease on for each.
   */
  private static final long WRITE_BACK_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  private final Journal journal;
  private final InodeStore inodes;
  private final FileHandles handles;
  private final HeldLeases held;
  private final Drafts drafts;
  private final MappedFiles mapped;
  private final DraftCommitter committer;
  private final long self;
  private final Duration timeout;

  LeaseReleases(
      Journal journal,
      KernelState kernel,
      HeldLeases held,
      WritePath writePath,
      long self,
      Duration timeout) {
    this.journal = journal;
    inodes = kernel.inodes();
    handles = kernel.handles();
    this.held = held;
    drafts = writePath.drafts();
    mapped = writePath.mapped();
    committer = writePath.committer();
    this.self = self;
    this.timeout = timeout;
  }

  /** See {@link Presence.Holder#answer}. */
  public boolean answer(LeaseRecall recall) throws IOException {
    long inode = recall.inode();
    boolean wasUnseen = held.isUnseen(inode);
    held.noteSeen(inode);
    if (wasUnseen) {
      // It may have been deleted as this node's own, and the asker must not go on to open it.
      journal.deferrals().awaitRunning();
    }
    journal.commitDeferred();
    Inode row = inodes.find(inode);
    if (row == null || (row.lease != self && drafts.find(inode) == null)) {
      // It has moved on. Waiting for the file here could mean waiting behind one of our own
      // recalls.
      return true;
    } else if (recall.successor() == 0 && journal.refusal() != null && drafts.find(inode) == null) {
      return true; // The lease cannot be given up, but nothing can be written under it either.
    } else if (held.isCallingBack(inode)) {
      // The asker's answer to that callback may be waiting for this one.
      return recall.successor() == 0
          && recall.kind() != LeaseRecall.Kind.RELEASE
          && drafts.find(inode) == null;
    } else if (held.nanosHeld(inode) < WRITE_BACK_NANOS && mapped.isWritingBack(inode)) {
      return false;
    } else if (recall.successor() == 0 && isBeingFilled(row, recall.kind())) {
      return false;
    } else if (recall.successor() == 0 && keepsLease(row, recall.kind())) {
      committer.commit(inode);
    } else {
      handles.splitAppends.between(inode, () -> commitAndRelease(inode, recall.successor()));
    }
    return true;
  }

  /** A program's lease shows that it cannot be run yet. */
  private boolean keepsLease(Inode file, LeaseRecall.Kind kind) {
    return !handles.writersOf(file.number).isEmpty()
        && switch (kind) {
          case PATIENT -> true;
          case COMMIT -> drafts.find(file.number) != null || (file.mode & Mode.ANY_EXECUTE) != 0;
          case RELEASE, DIRECTORY, DIRECTORY_TO_CHANGE -> false;
        };
  }

  /** Commits a file and gives its lease to a successor, or to nobody for zero. Writers wait. */
  void commitAndRelease(long inode, long successor) throws IOException {
    InodeLocks.Work<List<Long>> commitAndTransfer =
        () -> {
          committer.commit(inode);
          return transferAll(List.of(inode), self, successor);
        };
    OutageWait.withoutPausing(
        () ->
            committer.committing.with(inode, () -> drafts.writing.with(inode, commitAndTransfer)));
  }

  void commitAndReleaseIfHeld(long inode) throws IOException {
    if (held.has(inode)) {
      commitAndRelease(inode, 0);
    }
  }

  /** Gives up the leases of files that are committed and closed. */
  public void releaseIdle() throws IOException {
    List<Long> candidates = held.inodes().stream().filter(this::isIdle).toList();
    for (int i = 0; i < candidates.size(); i += FILES_PER_COMMIT) {
      List<Long> locked =
          candidates.subList(i, Math.min(candidates.size(), i + FILES_PER_COMMIT)).stream()
              .filter(drafts.writing::tryLock)
              .toList();
      try {
        transferAll(locked.stream().filter(this::isIdle).toList(), self, 0);
      } finally {
        locked.forEach(drafts.writing::unlock);
      }
    }
  }

  private boolean isIdle(long inode) {
    return inodes.isRetained(inode)
        || (drafts.find(inode) == null && handles.writersOf(inode).isEmpty());
  }

  private boolean isBeingFilled(Inode file, LeaseRecall.Kind kind) {
    long number = file.number;
    if (kind != LeaseRecall.Kind.PATIENT && held.nanosUnused(number) > PAUSE_NANOS) {
      return false;
    }
    long grace = (file.mode & Mode.ANY_EXECUTE) != 0 ? GRACE_FOR_PROGRAMS_NANOS : GRACE_NANOS;
    long limit = Math.min(grace, timeout.toNanos() / 2);
    return handles.writersOf(number).stream()
        .anyMatch(handle -> !handle.appends && System.nanoTime() - handle.openedAt < limit);
  }

  /** If the commit fails, the lease stays in the catalog, where a recall will find and end it. */
  @CanIgnoreReturnValue
  List<Long> transferAll(List<Long> numbers, long from, long successor) throws IOException {
    if (from == self) {
      numbers.forEach(held::remove);
    }
    return journal.commit(
        transaction -> {
          for (long number : numbers) {
            Inode inode = Inode.find(transaction, number);
            if (inode != null && inode.links == 0 && inode.lease == from && successor == 0) {
              Orphans.delete(transaction, number);
            } else if (inode != null) {
              transfer(transaction, inode, from, successor);
            }
          }
          return numbers;
        });
  }

  @CanIgnoreReturnValue
  static boolean transfer(Transaction transaction, Inode inode, long from, long to) {
    if (inode.lease != from) {
      return false;
    }
    inode.lease = to;
    inode.save(transaction);
    return true;
  }
}
