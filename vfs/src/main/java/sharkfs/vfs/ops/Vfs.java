package sharkfs.vfs.ops;

import java.io.IOException;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.OutageWaits;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.KernelCaches;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.FileLocks;
import sharkfs.vfs.cluster.SharedMappings;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.delegation.Changes;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.write.WritePath;

/**
 * What drivers call. Every call that returns attributes for a name gives the caller a reference to
 * the inode, which keeps it usable after it is deleted, until {@link #forget}.
 */
public final class Vfs {
  public static final long ROOT = Inode.ROOT;

  /** What {@code statfs} reports. */
  public record Usage(long totalBytes, long freeBytes, long totalInodes, long freeInodes) {}

  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final SnapshotDirectory snapshots;
  private final NodeSettings settings;
  private final Journal journal;
  private final FileLocks locks;
  private final SharedMappings mappings;
  private final NameChanges changes;
  private final Lookups lookups;
  private final InodeResolver resolver;
  private final OutageWaits waits;
  private final FileIo files;
  private final XattrOps xattrs;
  private final OpenFiles opens;
  private final DiskUsage usage;

  public Vfs(
      KernelState kernel,
      WritePath writePath,
      Coherence coherence,
      InodeResolver resolver,
      InodeNumbers numbers,
      Changes deferrable,
      OutageWaits waits,
      FileIo files,
      XattrOps xattrs,
      DiskUsage usage) {
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    snapshots = kernel.snapshots();
    settings = coherence.settings();
    journal = coherence.journal();
    locks = coherence.locks();
    mappings = coherence.mappings();
    this.resolver = resolver;
    this.waits = waits;
    this.xattrs = xattrs;
    this.files = files;
    opens = new OpenFiles(kernel, writePath.mapped(), resolver, coherence, this);
    lookups = new Lookups(kernel, coherence, resolver);
    changes = new NameChanges(kernel, writePath, coherence, numbers, lookups, deferrable);
    this.usage = usage;
  }

  public FileIo files() {
    return files;
  }

  public XattrOps xattrs() {
    return xattrs;
  }

  public OpenFiles opens() {
    return opens;
  }

  public SharedMappings mappings() {
    return mappings;
  }

  public FileLocks locks() {
    return locks;
  }

  public NodeSettings settings() {
    return settings;
  }

  OutageWaits waits() {
    return waits;
  }

  /**
   * As {@link FileIo#attributes}, but the root's never wait for ZooKeeper: {@code df} needs them.
   */
  public Attributes attributes(long kernelId) throws IOException {
    return kernelId == ROOT && waits.isDisconnected()
        ? resolver.attributes(kernelId, 0, InodeResolver.Use.UNGUARDED)
        : files.attributes(kernelId);
  }

  public void attach(KernelCaches kernel) {
    invalidator.attach(kernel, journal::view);
  }

  /** Returns null if there is no such name. Waits for another node's changes to the file. */
  public @Nullable Attributes lookup(long parent, Name name) throws IOException {
    return lookups.find(parent, name);
  }

  /** A lookup for an entry of a listing; null if it has changed since, or would have to wait. */
  public @Nullable Attributes describe(long parent, DirectoryEntry entry) throws IOException {
    return lookups.describe(parent, entry);
  }

  public void forget(long kernelId, long references) {
    if (SnapshotDirectory.owns(kernelId)) {
      snapshots.forget(kernelId, references);
    } else {
      kernelInodes.forget(kernelId, references);
    }
  }

  /**
   * Call it before answering a request for a directory's attributes, as part of a walk through it.
   * {@code isOwnLookup} says whether the request comes from {@link KernelCaches#visit}.
   */
  public void awaitMovesInto(long kernelId, BooleanSupplier isOwnLookup) throws IOException {
    if (kernelInodes.moved.areEntering(kernelId) && !isOwnLookup.getAsBoolean()) {
      kernelInodes.moved.await();
    }
  }

  /** Has the kernel look a name up again, soon. */
  public void invalidateName(long parent, Name name) {
    invalidator.invalidateName(parent, name);
  }

  /**
   * Has the kernel ask for all attributes again, soon. It costs as much as the kernel has inodes.
   */
  public void invalidateAllAttributes() {
    for (long inode = kernelInodes.nextReferenced(0);
        inode >= 0;
        inode = kernelInodes.nextReferenced(inode + 1)) {
      kernelInodes.invalidate(inode, 0, false);
    }
  }

  /** Whether a name that a lookup has not found stays so until the kernel is told otherwise. */
  public boolean mayCacheMissing(long directory, Name name) throws IOException {
    return lookups.mayCacheMissing(directory, name);
  }

  /** Lists the entries after the one with the given cookie, or from the start for zero. */
  public void readdir(long kernelId, long after, DirectoryEntry.Visitor visitor)
      throws IOException {
    lookups.list(kernelId, after, visitor);
  }

  public byte[] readlink(long kernelId) throws IOException {
    Inode inode = Inode.load(resolver.catalogOf(kernelId), InodeIncarnations.inodeOf(kernelId));
    if (inode.type() == Mode.SYMLINK && inode.content instanceof Content.Inline target) {
      return target.bytes();
    }
    throw Errno.EINVAL.exception();
  }

  /** {@code mkdir}, {@code mknod} and {@code symlink}. */
  public Attributes create(long parent, Name name, NewFile file) throws IOException {
    SnapshotDirectory.requireLive(parent, name);
    return create(reserve(), parent, name, file);
  }

  /** Takes over the reference that {@link #reserve} gave. */
  Attributes create(long number, long parent, Name name, NewFile file) throws IOException {
    return changes.create(number, parent, name, file);
  }

  /** Returns a kernel id for a new file, with a reference. */
  long reserve() throws IOException {
    return changes.reserve();
  }

  public Attributes link(long kernelId, long parent, Name name) throws IOException {
    return changes.link(kernelId, parent, name);
  }

  public void unlink(long parent, Name name) throws IOException {
    changes.remove(parent, name, false);
  }

  public void rmdir(long parent, Name name) throws IOException {
    changes.remove(parent, name, true);
  }

  /** A file that takes the place of another is committed first, so the name is never left empty. */
  public void rename(long fromParent, Name fromName, long toParent, Name toName, RenameMode mode)
      throws IOException {
    changes.rename(fromParent, fromName, toParent, toName, mode);
  }

  /** {@code fsync} of a directory. It commits this node's changes of names in all of them. */
  public void commitNames() throws IOException {
    journal.commitDeferred();
  }

  /** In an outage it gives the last figures. */
  public Usage statfs() {
    return usage.get();
  }

  /** Gets figures in the background, so that {@link #statfs} has some if an outage comes first. */
  public void measureUsage() {
    usage.refresh();
  }
}
