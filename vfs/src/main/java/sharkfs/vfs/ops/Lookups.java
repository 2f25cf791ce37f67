package sharkfs.vfs.ops;

import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.OutageWait;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.ops.InodeResolver.Use;

/** The calls that read directories. */
final class Lookups {
  private static final Name DOT = new Name(new byte[] {'.'});
  private static final Name DOT_DOT = new Name(new byte[] {'.', '.'});

  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final InodeStore inodes;
  private final SnapshotDirectory snapshots;
  private final Coherence coherence;
  private final NodeSettings settings;
  private final Journal journal;
  private final Leases leases;
  private final ReadLeases readLeases;
  private final InodeResolver resolver;

  Lookups(KernelState kernel, Coherence coherence, InodeResolver resolver) {
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    inodes = kernel.inodes();
    snapshots = kernel.snapshots();
    this.coherence = coherence;
    settings = coherence.settings();
    journal = coherence.journal();
    leases = coherence.leases();
    readLeases = coherence.readLeases();
    this.resolver = resolver;
  }

  @Nullable Attributes find(long parent, Name name) throws IOException {
    coherence.syncIfStrict();
    if (SnapshotDirectory.covers(parent, name)) {
      readLeases.coverSnapshots();
      return snapshots.lookup(parent, name);
    }
    kernelInodes.noteName(parent, name);
    boolean caughtUp = false;
    long recalled = 0;
    boolean lapsed = false;
    Set<Long> holdersAsked = new HashSet<>();
    while (true) {
      CatalogView view = journal.view();
      Inode inode = inodeAt(view, parent, name);
      if (readLeases.isActive() || settings.sharing() == SharingMode.STRICT) {
        // A name cannot go without its inode's changing, nor come without its directory's.
        Inode subject = inode == null ? inodes.load(parent) : inode;
        if (!caughtUp) {
          caughtUp = readLeases.refresh(subject, parent);
          if (!view.equals(journal.view())) {
            continue;
          }
        }
        if (readLeases.recallDelegation(subject, parent, holdersAsked)) {
          caughtUp = true;
          continue;
        }
      }
      if (inode == null) {
        return null;
      } else if (leases.isForeign(inode) && recalled != inode.number) {
        // The kernel holds the directory's lock. Given no size to cache, it asks again without it.
        lapsed = !leases.recall(inode, () -> coherence.callbacks().receiver.awaits(parent));
        recalled = inode.number;
        caughtUp = true;
        continue;
      }
      long kernelId = kernelInodes.retain(inode, () -> view.equals(journal.view()));
      if (kernelId != 0) {
        kernelInodes.flags.take(inode.number, Flag.MOVED);
        boolean dead = lapsed && recalled == inode.number;
        return entry(kernelId, parent, name, dead ? Use.CACHE_DESPITE_LEASE : Use.CACHE);
      }
    }
  }

  @Nullable Attributes describe(long parent, DirectoryEntry listed) throws IOException {
    if (listed.isDot()) {
      return null;
    } else if (SnapshotDirectory.covers(parent, listed.name())) {
      return snapshots.lookup(parent, listed.name());
    }
    kernelInodes.noteName(parent, listed.name());
    CatalogView view = journal.view();
    Inode inode = inodeAt(view, parent, listed.name());
    if (inode == null
        || inode.number != listed.inode()
        || leases.isForeign(inode)
        || !readLeases.mayCacheAttributes(view, inode, parent)) {
      return null;
    }
    long kernelId = kernelInodes.retain(inode, () -> view.equals(journal.view()));
    return kernelId == 0 ? null : entry(kernelId, parent, listed.name(), Use.CACHE);
  }

  /** The attributes for a name. It gives up the caller's reference to the inode if it fails. */
  Attributes entry(long kernelId, long parent, Name name, Use use) throws IOException {
    try {
      kernelInodes.missingNames.remove(parent, name);
      // The change that gave the inode its name must not be made again.
      return OutageWait.retrying(() -> resolver.attributes(kernelId, parent, use));
    } catch (IOException | RuntimeException e) {
      kernelInodes.forget(kernelId, 1);
      throw e;
    }
  }

  boolean mayCacheMissing(long directory, Name name) throws IOException {
    if (settings.sharing() == SharingMode.STRICT || directory == SnapshotDirectory.DIRECTORY) {
      return false;
    } else if (!settings.tracksOpenFiles() || SnapshotDirectory.owns(directory)) {
      return true;
    }
    long stamp = readLeases.stamp();
    CatalogView view = journal.view();
    if (!readLeases.mayCacheEntries(view, directory)
        || Directories.find(view, directory, name) != null) {
      return false;
    }
    kernelInodes.missingNames.add(directory, name);
    return stamp == readLeases.stamp() && view.equals(journal.view());
  }

  void list(long kernelId, long after, DirectoryEntry.Visitor visitor) throws IOException {
    boolean ofSnapshot = SnapshotDirectory.owns(kernelId);
    if (after == 0) {
      coherence.syncIfStrict();
      if (!ofSnapshot) {
        resolver.refresh(kernelId);
      }
    }
    if (!ofSnapshot) {
      kernelInodes.flags.set(kernelId, Flag.PAGES);
    }
    CatalogReader catalog = resolver.catalogOf(kernelId);
    Inode directory = ofSnapshot ? null : Inode.load(catalog, kernelId);
    if (directory != null && !directory.isDirectory()) {
      throw Errno.ENOTDIR.exception();
    } else if (directory != null && directory.links == 0) {
      throw Errno.ENOENT.exception();
    }
    long parent = directory == null ? snapshots.parentOf(kernelId) : directory.parent;
    for (DirectoryEntry dot :
        List.of(
            new DirectoryEntry(DOT, kernelId, Mode.DIRECTORY, DirectoryEntry.DOT_COOKIE),
            new DirectoryEntry(DOT_DOT, parent, Mode.DIRECTORY, DirectoryEntry.DOT_DOT_COOKIE))) {
      if (after < dot.cookie() && !visitor.visit(dot)) {
        return;
      }
    }
    long below = after < DirectoryEntry.FIRST_COOKIE ? Long.MAX_VALUE : after;
    if (ofSnapshot) {
      snapshots.list(kernelId, below, visitor);
      return;
    }
    AtomicBoolean atEnd = new AtomicBoolean(after >= DirectoryEntry.DOT_DOT_COOKIE);
    Directories.list(
        catalog,
        kernelId,
        below,
        entry -> {
          atEnd.set(false);
          return visitor.visit(entry);
        });
    // The kernel caches every listing, and starts to use it when it gets an empty reply.
    if (atEnd.get() && !readLeases.mayCacheEntries(journal.view(), kernelId)) {
      kernelInodes.flags.take(kernelId, Flag.PAGES);
      invalidator.dropPagesNow(kernelId);
    }
  }

  private static @Nullable Inode inodeAt(CatalogView view, long parent, Name name)
      throws IOException {
    DirectoryEntry entry = Directories.find(view, parent, name);
    Inode inode = entry == null ? null : Inode.find(view, entry.inode());
    if (entry != null && inode == null) {
      throw new FormatException("the catalog is damaged: " + name + " has no inode");
    }
    return inode;
  }
}
