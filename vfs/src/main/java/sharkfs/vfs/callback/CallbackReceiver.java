package sharkfs.vfs.callback;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import sharkfs.backends.zk.UnreachableException;
import sharkfs.common.ErrorMessages;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeFlags;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.read.ProgramDetector;

/** Has the kernel drop what another node is about to change. */
public final class CallbackReceiver {
  private static final long RETRY_NANOS = TimeUnit.MICROSECONDS.toNanos(200);

  /** For a node that is catching up. The request that waits for it may be holding a lock. */
  private static final long CATCH_UP_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  private final Journal journal;
  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final InodeFlags flags;
  private final InodeStore inodes;
  private final ReadLeases readLeases;
  private final PageRecalls pages;
  private final AwaitedDirectories awaited;
  private final ProgramDetector programs;
  private final InterestShedder shedder;
  private final long self;
  private final Duration limit;
  private final AtomicLong received = new AtomicLong();

  /** Held from taking an inode's flags until they are true, or the names are queued. */
  private final InodeLocks dropping = new InodeLocks();

  /** {@code limit} is how long an answer may take, which must be less than a session lasts. */
  CallbackReceiver(
      Journal journal,
      KernelState kernel,
      ReadLeases readLeases,
      PageRecalls pages,
      AwaitedDirectories awaited,
      ProgramDetector programs,
      long self,
      Duration limit) {
    this.journal = journal;
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    flags = kernelInodes.flags;
    inodes = kernel.inodes();
    this.readLeases = readLeases;
    this.pages = pages;
    this.awaited = awaited;
    this.programs = programs;
    this.self = self;
    this.limit = limit;
    shedder = new InterestShedder(journal, kernel, readLeases, this::dropAttributesAlone);
  }

  public long received() {
    return received.get();
  }

  /** Whether an answer is waiting for a directory's lock. */
  public boolean awaits(long directory) {
    return awaited.contains(directory);
  }

  /** Returns when the sender may go on. */
  public void answer(Callback callback) throws IOException {
    received.incrementAndGet();
    long deadline = System.nanoTime() + limit.toNanos();
    try {
      journal.syncTo(callback.place());
      for (Callback.Target target : callback.targets()) {
        if (!drop(callback.sender(), target, deadline)) {
          throw new IOException("the kernel is slow to drop its caches");
        }
      }
    } catch (UnreachableException e) {
      throw e;
    } catch (IOException e) {
      readLeases.resign(ErrorMessages.describe(e));
    }
  }

  /** See {@link ReadLeases.Restoration#dropChanging}. What takes too long is done later. */
  public void dropChanging() throws IOException {
    long deadline = System.nanoTime() + CATCH_UP_NANOS;
    CatalogView view = journal.view();
    for (long inode : CatalogKeys.sharedAs(view, CatalogKeys.MARK)) {
      Mark mark = requireNonNull(Mark.find(view, inode));
      if (mark.owner() != self && kernelInodes.incarnations(inode).size() > 0) {
        int drops = mark.drops() | Callback.MISSING_NAMES;
        dropInode(0, new Callback.Target(inode, drops), deadline);
      }
    }
    for (long inode : kernelInodes.openInodes()) {
      Inode file = inodes.find(inode);
      if (file != null && readLeases.isLosingName(file) && !inodes.isPrivate(inode)) {
        readLeases.interest.note(Scopes.ofOpenFile(inode));
      }
      if (file != null && file.lease != 0 && file.lease != self) {
        dropInode(0, new Callback.Target(inode, Callback.PAGES), deadline);
      }
    }
    invalidator.awaitPending(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
  }

  /** Gives up the interests that cost other nodes callbacks, and do this one no good. */
  public void shedInterests() throws IOException {
    shedder.run();
  }

  private boolean drop(long sender, Callback.Target target, long deadline) throws IOException {
    long number = target.inode();
    if (target.wants(Callback.EVICTED)) {
      readLeases.lapse();
      return true;
    } else if (target.wants(Callback.COMMITTED)) {
      journal.deferrals().awaitReplay();
      return invalidator.awaitPending(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
    }
    shedder.noteCallback(number);
    if (kernelInodes.incarnations(number).isEmpty()) {
      return true;
    } else if (target.wants(Callback.NAMES) && kernelInodes.isOpen(number)) {
      readLeases.coverOpenFile(number);
    }
    return dropInode(sender, target, deadline);
  }

  @CanIgnoreReturnValue
  private boolean dropInode(long sender, Callback.Target target, long deadline) throws IOException {
    long number = target.inode();
    Inode inode = inodes.find(number);
    if (inode == null) {
      return true;
    } else if (target.wants(Callback.PAGES) && kernelInodes.isOpen(number)) {
      programs.classify(inode);
    }
    List<Long> live =
        kernelInodes.incarnations(number).stream()
            .filter(kernelId -> kernelInodes.frozen(kernelId) == null)
            .toList();
    List<Long> following =
        live.stream().filter(kernelId -> !kernelInodes.keepsItsBytes(kernelId, inode)).toList();
    boolean someKeep = target.wants(Callback.PAGES) && following.size() < live.size();
    boolean dropped =
        dropping.with(
            number,
            () -> {
              if (target.wants(Callback.PAGES)) {
                return dropFile(sender, number, following, someKeep, deadline);
              }
              return dropAttributes(number, deadline)
                  && (!inode.isDirectory() || dropListing(number, deadline));
            });
    if (target.wants(Callback.MISSING_NAMES)) {
      kernelInodes.missingNames.expireAll(number);
      dropped &= awaited.awaitNames(number, deadline);
    }
    // Only a lookup can give those who open a program a new incarnation, once it is rewritten.
    boolean newOwner =
        target.wants(Callback.OWNER) && (invalidator.canExpireNames() || !inode.isDirectory());
    if (target.wants(Callback.NAMES) || someKeep || newOwner) {
      dropped &= dropNames(number, !target.wants(Callback.NAMES), deadline);
    }
    return dropped;
  }

  private boolean dropFile(
      long sender, long number, List<Long> following, boolean someKeep, long deadline)
      throws IOException {
    following.forEach(kernelInodes.uncached::change);
    boolean notifies = flags.has(number, Flag.ATTRIBUTES);
    boolean hadPages = pages.isInUse(number) || flags.has(number, Flag.PAGES);
    if (hadPages && !notifies && kernelInodes.isOpen(number)) {
      kernelInodes.sizeQueries.letPass(number);
    }
    if (!dropAttributes(number, deadline)) {
      return false;
    }
    // A read that is under way must get the old bytes, or the kernel would ignore a new end.
    if (!following.isEmpty()
        && (notifies
            || hadPages
            || following.stream().anyMatch(kernelId -> invalidator.isPending(kernelId, true)))) {
      boolean recalled = pages.recall(number, sender, following, deadline);
      if (someKeep) {
        flags.set(number, Flag.PAGES);
      }
      return recalled;
    }
    return true;
  }

  private boolean dropListing(long directory, long deadline) throws IOException {
    return !(flags.take(directory, Flag.PAGES) || invalidator.isPending(directory, true))
        || invalidator
            .invalidatePages(directory, 0, Long.MAX_VALUE)
            .await(deadline - System.nanoTime());
  }

  private boolean dropAttributesAlone(long number, long deadline) throws IOException {
    return dropping.with(number, () -> dropAttributes(number, deadline));
  }

  private boolean dropAttributes(long number, long deadline) {
    boolean cached = flags.take(number, Flag.ATTRIBUTES);
    for (long kernelId : kernelInodes.incarnations(number)) {
      // The kernel may be about to make the inode from a reply, or be forgetting it.
      while ((cached || invalidator.isPending(kernelId, false))
          && !invalidator.dropAttributesNow(kernelId)
          && kernelInodes.isReferenced(kernelId)) {
        if (deadline - System.nanoTime() < 0) {
          invalidator.invalidate(kernelId, false);
          return false;
        }
        LockSupport.parkNanos(RETRY_NANOS);
      }
    }
    return true;
  }

  /**
   * It goes round again if this node has moved the inode meanwhile, and its cached name with it.
   */
  private boolean dropNames(long number, boolean expireOnly, long deadline) throws IOException {
    boolean cached = false;
    for (List<Directories.Link> done = null; ; ) {
      List<Directories.Link> links = Directories.linksOf(journal.view(), number, Integer.MAX_VALUE);
      if (links.equals(done)) {
        return true;
      }
      Set<Long> directories = new HashSet<>();
      dropping.lock(number);
      try {
        cached |= flags.take(number, Flag.NAMES);
        for (Directories.Link link : links) {
          Name name = link.entry().name();
          if (cached && expireOnly) {
            invalidator.expireName(link.directory(), name);
          } else if (cached) {
            // A reply to a lookup could renew a name that has only expired.
            invalidator.invalidateName(link.directory(), name);
          }
          if (invalidator.isPending(link.directory(), name)) {
            directories.add(link.directory());
          }
        }
      } finally {
        dropping.unlock(number);
      }
      for (long directory : directories) {
        if (!awaited.awaitNames(directory, deadline)) {
          return false;
        }
      }
      done = links;
    }
  }
}
