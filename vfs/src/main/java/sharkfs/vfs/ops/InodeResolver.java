package sharkfs.vfs.ops;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Clock;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Restarts;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodePaths;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.RetainedInode;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.spool.Draft;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.MappedFiles;
import sharkfs.vfs.write.WritePath;

/**
 * What an incarnation shows of its inode: the committed state, a draft over it, or a frozen one.
 */
public final class InodeResolver {
  /** A reply is worked out again if the journal moves on meanwhile, up to this often in all. */
  private static final int ATTEMPTS = 3;

  private static final long DROP_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** What the kernel is to do with a reply. */
  enum Use {
    CACHE,

    /** The same, and the holder of a foreign lease, if there is one, is dead. */
    CACHE_DESPITE_LEASE,

    /** The kernel would keep this kind of reply even if an invalidation overtook it. */
    UNGUARDED
  }

  private final Invalidator invalidator;
  private final boolean reportsOpens;
  private final ReadLeases readLeases;
  private final Journal journal;
  private final InodeStore inodes;
  private final KernelInodes kernelInodes;
  private final Drafts drafts;
  private final MappedFiles mapped;
  private final Leases leases;
  private final SnapshotDirectory snapshots;
  private final Clock clock;
  private final boolean strict;

  /** The kernel ids whose last attributes came from a file still open for writing elsewhere. */
  private final Set<Long> unfinished = ConcurrentHashMap.newKeySet();

  public InodeResolver(
      KernelState kernel,
      WritePath writePath,
      Journal journal,
      Leases leases,
      ReadLeases readLeases,
      NodeSettings settings) {
    this.readLeases = readLeases;
    invalidator = kernel.invalidator();
    reportsOpens = settings.tracksOpenFiles();
    this.journal = journal;
    inodes = kernel.inodes();
    kernelInodes = kernel.kernelInodes();
    drafts = writePath.drafts();
    mapped = writePath.mapped();
    this.leases = leases;
    snapshots = kernel.snapshots();
    clock = settings.clock();
    strict = settings.sharing() == SharingMode.STRICT;
  }

  /** Where the rows of an incarnation's inode are. */
  CatalogReader catalogOf(long kernelId) throws IOException {
    return SnapshotDirectory.owns(kernelId)
        ? snapshots.catalogOf(kernelId)
        : inodes.catalogOf(InodeIncarnations.inodeOf(kernelId));
  }

  Draft content(long kernelId) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    if (SnapshotDirectory.owns(kernelId)) {
      return contentOf(Inode.load(snapshots.catalogOf(kernelId), number));
    }
    Draft draft = drafts.find(number);
    Inode inode = draft == null ? inodes.load(number) : null;
    RetainedInode frozen = kernelInodes.frozen(kernelId);
    inode = frozen == null ? inode : Inode.load(frozen.asCatalog(), number);
    return inode == null ? requireNonNull(draft) : contentOf(inode);
  }

  private static Draft contentOf(Inode inode) throws FsException {
    if (!inode.isRegular()) {
      throw (inode.isDirectory() ? Errno.EISDIR : Errno.EINVAL).exception();
    }
    return Draft.of(inode.content, inode.version);
  }

  /** Makes the committed state of an incarnation's inode current, and returns it. */
  @CanIgnoreReturnValue
  Inode refresh(long kernelId) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    CatalogView view = journal.view();
    Inode inode = inodes.load(number);
    readLeases.refresh(inode, 0);
    Set<Long> asked = new HashSet<>();
    do {
      inode = view.equals(journal.view()) ? inode : inodes.load(number);
    } while (readLeases.recallDelegation(inode, 0, asked));
    return inode;
  }

  /** The same, with another node's uncommitted changes to the file. */
  @CanIgnoreReturnValue
  Use catchUp(long kernelId) throws IOException {
    Inode inode = refresh(kernelId);
    boolean leased = leases.isForeign(inode) && kernelInodes.frozen(kernelId) == null;
    return leased && !leases.recall(inode) ? Use.CACHE_DESPITE_LEASE : Use.CACHE;
  }

  /**
   * For a change of attributes. Has the kernel walk its path again if it may have followed names
   * from before a lapse. The request does not say whether there was a path, and a call on a
   * descriptor is not repeated. So if it could be one, the inode must be known to have moved.
   */
  void requireCurrentPath(long kernelId) throws IOException {
    confirmBeforeChanging(kernelId);
    if (readLeases.wereJustRestored() && Restarts.current().mayRestart()) {
      Inode inode = inodes.load(InodeIncarnations.inodeOf(kernelId));
      if ((inode.isRegular() && !kernelInodes.isOpen(inode.number)) || hasMoved(inode.number)) {
        throw Errno.ESTALE.exception();
      }
    }
  }

  /** A node that is cut off goes on only with the files whose write leases it holds. */
  void confirmBeforeChanging(long kernelId) throws IOException {
    if (!readLeases.confirm() && !leases.held().has(InodeIncarnations.inodeOf(kernelId))) {
      readLeases.awaitConfirmation();
    }
  }

  /** Whether it, or a directory above it, has lost a name without a callback. */
  private boolean hasMoved(long number) throws IOException {
    CatalogView view = journal.view();
    List<Long> at = List.of(number);
    for (int depth = 0; !at.isEmpty() && depth < InodePaths.MAX_DEPTH; depth++) {
      if (kernelInodes.flags.has(at.get(0), Flag.EVER_MOVED)) {
        return true;
      }
      at = Directories.parentsOf(view, at.get(0), 1);
    }
    return false;
  }

  /** For a call on a file's bytes that does not go through the page cache. */
  void catchUpIfCoherent(long kernelId) throws IOException {
    if (readLeases.isActive() && !SnapshotDirectory.owns(kernelId)) {
      catchUp(kernelId);
    }
  }

  /** For a reply to the kernel. {@code parent} is zero unless the reply is for a name in it. */
  Attributes attributes(long kernelId, long parent, Use use) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    if (!reportsOpens) {
      invalidator.pagesOf(kernelId).await(DROP_NANOS); // No open will follow that could wait.
    }
    for (int attempt = 1; ; attempt++) {
      long stamp = readLeases.stamp();
      CatalogView view = journal.view();
      Draft draft = drafts.find(number);
      Inode inode = inodes.load(number);
      RetainedInode frozen = kernelInodes.frozen(kernelId);
      if (frozen != null) {
        Inode then = Inode.load(frozen.asCatalog(), number);
        inode.content = then.content;
        inode.mtime = then.mtime;
        draft = null;
      }
      boolean inFlux = frozen == null && use != Use.CACHE_DESPITE_LEASE && leases.isForeign(inode);
      if (inFlux) {
        unfinished.add(kernelId);
      } else {
        unfinished.remove(kernelId);
      }
      boolean stable = !strict && !inFlux && attempt < ATTEMPTS;
      boolean name = stable && parent != 0 && readLeases.mayCacheName(view, inode, parent);
      boolean cacheable =
          stable
              && !(use == Use.UNGUARDED && readLeases.isActive())
              && !kernelInodes.moved.areEntering(number)
              && readLeases.mayCacheAttributes(view, inode, parent);
      if (attempt < ATTEMPTS && !view.equals(journal.view())) {
        continue;
      } else if (inode.isRegular()) {
        long size = draft == null ? inode.content.length() : draft.size();
        mapped.noteSize(kernelId, size);
        cacheable =
            kernelInodes.uncached.reply(
                kernelId, size, cacheable, () -> view.equals(journal.view()));
      }
      if (name) {
        kernelInodes.flags.set(number, Flag.NAMES);
      }
      if (cacheable) {
        kernelInodes.flags.set(number, Flag.ATTRIBUTES);
      }
      boolean holds = stamp == readLeases.stamp() && view.equals(journal.view());
      if (draft != null) {
        inode.apply(draft.patch(), clock.instant());
      }
      kernelInodes.flags.noteOwner(number, inode.uid);
      Attributes attributes =
          inode.attributes(kernelId, draft, cacheable && holds).withNameCacheable(name && holds);
      long generation = kernelInodes.generationOf(number);
      return generation == 0 ? attributes : attributes.as(number, generation);
    }
  }

  boolean isUnfinished(long kernelId) {
    return unfinished.contains(kernelId);
  }

  public void forgetUnreferenced() {
    unfinished.removeIf(kernelId -> !kernelInodes.isReferenced(kernelId));
  }
}
