package sharkfs.vfs.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BooleanSupplier;
import java.util.function.LongPredicate;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.kernel.InodeFlags.Flag;

/**
 * The kernel's references to inodes, and their incarnations. It keeps deleted and rewritten files
 * alive for those who still use them.
 */
public final class KernelInodes {
  /** Two counts of rewrites that differ by this are not mistaken for each other. */
  public static final long REWRITES_GAP = 100_003;

  private static final int REWRITE_BITS = 20;
  private static final long REWRITE_MASK = (1L << REWRITE_BITS) - 1;

  /** What the kernel's inode for a regular file does when another node rewrites the file. */
  public interface KeepPolicy {
    /**
     * Whether its readers keep their bytes. It is asked only while nothing here writes or locks.
     */
    boolean keeps(boolean open, boolean program);
  }

  public final UncachedSizes uncached = new UncachedSizes();
  public final InodeFlags flags = new InodeFlags();
  public final MissingNames missingNames;
  public final MovedDirectories moved;
  public final SizeQueries sizeQueries = new SizeQueries();

  private final Invalidator invalidator;
  private final LongPredicate hasDraft;
  private final KeepPolicy policy;

  /** For each inode, its references above the low bits of its count of rewrites. */
  private final InodeCounters table = new InodeCounters();

  private final Map<Long, InodeIncarnations> incarnationsByInode = new HashMap<>();
  private final Map<Long, RetainedInode> retainedInodes = new ConcurrentHashMap<>();
  private final Map<Long, Long> generations = new ConcurrentHashMap<>();
  private final Queue<RetainedInode> uncopied = new ConcurrentLinkedQueue<>();

  private final KnownNames names = new KnownNames();

  /**
   * Held exclusively while a jump works out what differs, so that no lookup adds a reference or a
   * name.
   */
  private final ReentrantReadWriteLock jumpLock = new ReentrantReadWriteLock();

  public KernelInodes(Invalidator invalidator, LongPredicate hasDraft, KeepPolicy policy) {
    this.policy = policy;
    missingNames = new MissingNames(invalidator);
    moved = new MovedDirectories(invalidator, this::isReferenced);
    this.invalidator = invalidator;
    this.hasDraft = hasDraft;
    table.set(Inode.ROOT, 1L << (Long.SIZE - 2));
  }

  /** Call it before reading what the name leads to. */
  public void noteName(long parent, Name name) {
    outsideJump(
        () -> {
          names.add(parent, name);
          return 0;
        });
  }

  /**
   * Takes a reference to the inode's current incarnation; returns 0 if what was read is not
   * current.
   */
  public long retain(Inode inode, BooleanSupplier isCurrent) {
    return outsideJump(
        () -> {
          if (!isCurrent.getAsBoolean()) {
            return 0;
          }
          table.set(
              inode.number,
              (table.get(inode.number) & ~REWRITE_MASK) | (inode.rewrites & REWRITE_MASK));
          InodeIncarnations incarnations = incarnationsByInode.get(inode.number);
          return count(incarnations == null ? inode.number : incarnations.current, 1);
        });
  }

  /** Takes a reference to an incarnation that has one, or whose inode is about to be created. */
  public void retain(long kernelId) {
    outsideJump(() -> count(kernelId, 1));
  }

  public synchronized void forget(long kernelId, long references) {
    count(kernelId, -Math.min(references, referencesTo(kernelId)));
    if (referencesTo(kernelId) == 0) {
      uncached.forget(kernelId);
    }
  }

  public synchronized boolean isReferenced(long kernelId) {
    return referencesTo(kernelId) > 0;
  }

  /** The lowest inode from {@code from} on that the kernel refers to, or -1. */
  public synchronized long nextReferenced(long from) {
    return table.next(from);
  }

  public @Nullable RetainedInode retained(long inode) {
    return retainedInodes.get(inode);
  }

  public long generationOf(long inode) {
    return generations.getOrDefault(inode, 0L);
  }

  public synchronized List<RetainedInode> retainedAndFrozen() {
    Stream<RetainedInode> frozen =
        incarnationsByInode.values().stream()
            .flatMap(incarnations -> incarnations.byKernelId.values().stream())
            .map(incarnation -> incarnation.frozen)
            .filter(Objects::nonNull);
    return Stream.concat(retainedInodes.values().stream(), frozen).toList();
  }

  /** The inode as it was when the incarnation was frozen. Ask after reading the current one. */
  public synchronized @Nullable RetainedInode frozen(long kernelId) {
    InodeIncarnations.Incarnation incarnation = find(kernelId);
    return incarnation == null ? null : incarnation.frozen;
  }

  /**
   * Makes an incarnation follow its inode until it is unpinned. Returns whether it had been frozen.
   */
  public synchronized boolean pin(long kernelId) {
    InodeIncarnations.Incarnation incarnation =
        incarnationsOf(InodeIncarnations.inodeOf(kernelId)).incarnation(kernelId);
    boolean wasFrozen = incarnation.frozen != null;
    incarnation.frozen = null;
    incarnation.pins++;
    return wasFrozen;
  }

  public synchronized void unpin(long kernelId) {
    if (referencesTo(kernelId) > 0) {
      incarnationsOf(InodeIncarnations.inodeOf(kernelId)).incarnation(kernelId).pins--;
      count(kernelId, 0);
    }
  }

  /** Counts a file that is opened, or with -1 one that is closed. */
  public synchronized void countOpen(long kernelId, int change) {
    if (referencesTo(kernelId) > 0) {
      InodeIncarnations.Incarnation incarnation =
          incarnationsOf(InodeIncarnations.inodeOf(kernelId)).incarnation(kernelId);
      incarnation.opens = Math.max(0, incarnation.opens + change);
      count(kernelId, 0);
    }
  }

  /** Whether an incarnation that is not frozen is known to be open. */
  public synchronized boolean isOpen(long inode) {
    InodeIncarnations incarnations = incarnationsByInode.get(inode);
    return incarnations != null
        && incarnations.byKernelId.values().stream()
            .anyMatch(each -> each.frozen == null && each.opens + each.pins > 0);
  }

  public synchronized List<Long> openInodes() {
    return incarnationsByInode.keySet().stream().filter(this::isOpen).toList();
  }

  /** The kernel's incarnations of an inode, frozen or not. */
  public synchronized List<Long> incarnations(long inode) {
    InodeIncarnations incarnations = incarnationsByInode.get(inode);
    return incarnations != null
        ? List.copyOf(incarnations.byKernelId.keySet())
        : referencesTo(inode) > 0 ? List.of(inode) : List.of();
  }

  /** Whether the incarnation is frozen, or would be if another node rewrote the file now. */
  public synchronized boolean keepsItsBytes(long kernelId, Inode inode) {
    InodeIncarnations.Incarnation incarnation = find(kernelId);
    if (incarnation != null && (incarnation.frozen != null || incarnation.pins > 0)) {
      return incarnation.frozen != null;
    }
    boolean program = (inode.mode & Mode.ANY_EXECUTE) != 0 || flags.has(inode.number, Flag.PROGRAM);
    return inode.isRegular()
        && !hasDraft.test(inode.number)
        && policy.keeps(incarnation != null && incarnation.opens > 0, program);
  }

  /** Lets a frozen incarnation follow its file again, unless it is open. Returns whether it did. */
  public synchronized boolean thawIfClosed(long kernelId) {
    InodeIncarnations.Incarnation incarnation = find(kernelId);
    if (incarnation == null || incarnation.frozen == null || incarnation.opens > 0) {
      return false;
    }
    incarnation.frozen = null;
    return true;
  }

  /** Invalidates an inode's incarnations other than {@code except}. Frozen ones keep their data. */
  public void invalidate(long inode, long except) {
    invalidate(inode, except, true);
  }

  public synchronized void invalidate(long inode, long except, boolean data) {
    InodeIncarnations incarnations = incarnationsByInode.get(inode);
    if (incarnations == null && inode != except && referencesTo(inode) > 0) {
      invalidator.invalidate(inode, data);
    } else if (incarnations != null) {
      incarnations.byKernelId.forEach(
          (kernelId, incarnation) -> {
            if (kernelId != except) {
              invalidator.invalidate(kernelId, data && incarnation.frozen == null);
            }
          });
    }
  }

  /** For a file that has just been opened; see {@link Flag#STALE_PAGES}. */
  public synchronized void invalidateStalePages(long inode) {
    if (flags.take(inode, Flag.STALE_PAGES)) {
      invalidate(inode, 0);
    }
  }

  /** Has newly retained inodes copy their rows, so that they keep no old view in memory. */
  public void copyRetained() throws IOException {
    for (RetainedInode retained = uncopied.poll(); retained != null; retained = uncopied.poll()) {
      retained.asCatalog();
    }
  }

  /** Holds back the lookups that would add a reference or a name. */
  void excludingLookups(InodeLocks.Work<?> work) throws IOException {
    jumpLock.writeLock().lock();
    try {
      work.run();
    } finally {
      jumpLock.writeLock().unlock();
    }
  }

  synchronized boolean hasAnyIncarnation(long inode) {
    return table.get(inode) != 0;
  }

  synchronized boolean mayHaveName(long parent, Name name) {
    return names.mayHave(parent, name);
  }

  /** Keeps an inode that is being deleted, as it is in {@code before}. */
  synchronized void retainDeleted(long inode, CatalogView before) {
    retainedInodes.put(inode, newRetained(inode, before));
  }

  /** Call it once the view has the inode again. */
  void dropRetained(long inode) {
    retainedInodes.remove(inode);
  }

  /** A restore is bringing a deleted inode back. To the kernel it must be another. */
  synchronized void revive(Inode inode) {
    if (!inode.isRegular()) {
      generations.merge(inode.number, 1L, Long::sum);
      return;
    }
    InodeIncarnations incarnations = incarnationsOf(inode.number);
    for (InodeIncarnations.Incarnation incarnation : incarnations.byKernelId.values()) {
      if (incarnation.frozen == null && incarnation.pins == 0 && !hasDraft.test(inode.number)) {
        incarnation.frozen = retainedInodes.get(inode.number);
      }
    }
    incarnations.startNext();
  }

  /** Notes a file's count of rewrites, and returns whether that has changed. */
  synchronized boolean noteRewrites(Inode inode) {
    long known = table.get(inode.number);
    table.set(inode.number, (known & ~REWRITE_MASK) | (inode.rewrites & REWRITE_MASK));
    return table.get(inode.number) != known;
  }

  /** Returns whether the committed version is news to an incarnation that writes or locks. */
  synchronized boolean noteVersion(Inode inode) {
    InodeIncarnations incarnations = incarnationsByInode.get(inode.number);
    boolean changed = hasDraft.test(inode.number);
    if (incarnations != null) {
      for (InodeIncarnations.Incarnation incarnation : incarnations.byKernelId.values()) {
        changed |= incarnation.noteVersion(inode.version) && incarnation.pins > 0;
      }
    }
    return changed;
  }

  /** Freezes the incarnations that keep their bytes. Returns whether there were any. */
  synchronized boolean freeze(Inode inode, CatalogView before) {
    boolean any = false;
    for (long kernelId : incarnations(inode.number)) {
      if (frozen(kernelId) == null && keepsItsBytes(kernelId, inode)) {
        InodeIncarnations incarnations = incarnationsOf(inode.number);
        incarnations.incarnation(kernelId).frozen = newRetained(inode.number, before);
        if (flags.has(inode.number, Flag.STALE_PAGES)) {
          invalidator.invalidate(kernelId, true); // It has only just been opened.
        }
        if (kernelId == incarnations.current) {
          incarnations.startNext();
        }
        any = true;
      }
    }
    return any;
  }

  private InodeIncarnations.@Nullable Incarnation find(long kernelId) {
    InodeIncarnations incarnations = incarnationsByInode.get(InodeIncarnations.inodeOf(kernelId));
    return incarnations == null ? null : incarnations.byKernelId.get(kernelId);
  }

  private RetainedInode newRetained(long inode, CatalogView before) {
    RetainedInode retained = new RetainedInode(inode, before);
    uncopied.add(retained);
    return retained;
  }

  private long outsideJump(LongSupplier step) {
    jumpLock.readLock().lock();
    try {
      synchronized (this) {
        return step.getAsLong();
      }
    } finally {
      jumpLock.readLock().unlock();
    }
  }

  @CanIgnoreReturnValue
  private long count(long kernelId, long change) {
    long inode = InodeIncarnations.inodeOf(kernelId);
    long total = table.get(inode) + (change << REWRITE_BITS);
    InodeIncarnations incarnations = incarnationsByInode.get(inode);
    if (incarnations != null && (incarnations.incarnation(kernelId).references += change) == 0) {
      incarnations.byKernelId.remove(kernelId);
    }
    boolean last = total >>> REWRITE_BITS == 0;
    table.set(inode, last ? 0 : total);
    if (last) {
      retainedInodes.remove(inode);
      generations.remove(inode);
      flags.forget(inode);
    }
    if (incarnations != null && (last || incarnations.isPlain())) {
      incarnationsByInode.remove(inode);
    }
    return kernelId;
  }

  private long referencesTo(long kernelId) {
    InodeIncarnations incarnations = incarnationsByInode.get(InodeIncarnations.inodeOf(kernelId));
    if (incarnations == null) {
      return table.get(kernelId) >>> REWRITE_BITS;
    }
    InodeIncarnations.Incarnation incarnation = incarnations.byKernelId.get(kernelId);
    return incarnation == null ? 0 : incarnation.references;
  }

  private InodeIncarnations incarnationsOf(long inode) {
    return incarnationsByInode.computeIfAbsent(
        inode, key -> new InodeIncarnations(inode, table.get(inode) >>> REWRITE_BITS));
  }
}
