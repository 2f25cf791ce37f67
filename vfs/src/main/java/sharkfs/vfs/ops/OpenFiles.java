package sharkfs.vfs.ops;

import java.io.IOException;
import java.time.Instant;
import sharkfs.vfs.api.AttributeChange;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.Restarts;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.LeaseRecall;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.write.MappedFiles;

/** Opening and closing, for mounts that need to know of them; see {@link NodeSettings}. */
public final class OpenFiles {
  public static final int O_APPEND = 02000;

  private static final int ACCESS_MODE = 3;
  private static final int O_WRONLY = 1;
  private static final int O_RDWR = 2;
  private static final int O_EXCL = 0200;
  private static final int O_TRUNC = 01000;

  /** The kernel's own flag for the open that {@code execve} makes. */
  private static final int FOR_EXECUTION = 040;

  /**
   * An open file.
   *
   * @param direct whether reads and writes must bypass the page cache. The kernel splits a cached
   *     write at page boundaries, and puts an append where it thinks that the end is. A new file
   *     that is only written is spared that, and a copy of each byte.
   */
  public record Opened(long handle, boolean direct) {}

  /** A new file, open. */
  public record Created(Attributes attributes, Opened opened) {}

  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final FileHandles handles;
  private final MappedFiles mapped;
  private final InodeResolver resolver;
  private final NodeSettings settings;
  private final Vfs vfs;
  private final InodeStore inodes;
  private final Leases leases;
  private final ReadLeases readLeases;
  private final Journal journal;

  /** The files that no other node is writing or removing. Looking that up would slow warm opens. */
  private final InodesInView undisturbed = new InodesInView();

  private volatile boolean mapsDirectFiles;

  OpenFiles(
      KernelState kernel,
      MappedFiles mapped,
      InodeResolver resolver,
      Coherence coherence,
      Vfs vfs) {
    inodes = kernel.inodes();
    journal = coherence.journal();
    leases = coherence.leases();
    readLeases = coherence.readLeases();
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    handles = kernel.handles();
    this.mapped = mapped;
    this.resolver = resolver;
    settings = coherence.settings();
    this.vfs = vfs;
  }

  /** The flags are those of {@code open}. ESTALE makes the kernel look the path up again. */
  public Opened open(long kernelId, int flags) throws IOException {
    if (SnapshotDirectory.owns(kernelId)) {
      if ((flags & ACCESS_MODE) != 0) {
        throw Errno.EROFS.exception();
      }
      return new Opened(handles.newId(), false);
    }
    if (settings.tracksOpenFiles()) {
      requireCurrent(kernelId, flags);
    }
    return openAsItIs(kernelId, flags);
  }

  /** Has the kernel look the path up again if that may lead elsewhere by now. */
  private void requireCurrent(long kernelId, int flags) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    boolean writes = (flags & ACCESS_MODE) != 0;
    if (writes) {
      resolver.confirmBeforeChanging(kernelId);
    }
    if (!readLeases.confirm() && writes) {
      readLeases.catchUp();
    }
    boolean outdated =
        kernelInodes.flags.has(number, Flag.MOVED)
            || kernelInodes.frozen(kernelId) != null
            || readLeases.wereJustRestored();
    if (!outdated && (flags & FOR_EXECUTION) != 0) {
      outdated = hasChangedBeforeRunning(kernelId);
    }
    if (outdated && Restarts.current().mayRestart()) {
      throw Errno.ESTALE.exception();
    }
  }

  /** The kernel would run the program with the size that it was last told. */
  private boolean hasChangedBeforeRunning(long kernelId) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    Inode program = inodes.load(number);
    boolean busy = resolver.isUnfinished(kernelId);
    if (readLeases.isActive()) {
      busy = leases.isForeign(program) && leases.recall(program, LeaseRecall.Kind.PATIENT);
      Inode now = inodes.load(number);
      busy &=
          leases.isForeign(now)
              || (now.version != program.version && !Restarts.current().mayRestart());
    }
    if (busy) {
      throw Errno.ETXTBSY.exception();
    }
    return kernelInodes.uncached.isUnknown(kernelId);
  }

  private Opened openAsItIs(long kernelId, int flags) throws IOException {
    long number = InodeIncarnations.inodeOf(kernelId);
    Opened opened = keep(kernelId, flags, false);
    try {
      followPages(kernelId, flags, opened);
      if (settings.tracksOpenFiles()) {
        followOtherNodes(kernelId, number);
      }
      kernelInodes.invalidateStalePages(number);
      invalidator.awaitPending(kernelId);
    } catch (IOException e) {
      close(kernelId, opened.handle());
      throw e;
    }
    return opened;
  }

  private void followOtherNodes(long kernelId, long number) throws IOException {
    CatalogView view = journal.view();
    if (undisturbed.contains(view, number)) {
      return;
    }
    Inode file = inodes.load(number);
    boolean losingName = readLeases.isLosingName(file);
    if (losingName && !inodes.isPrivate(number)) {
      readLeases.coverOpenFile(number);
    }
    catchUpWithLease(kernelId, file);
    if (!losingName && !leases.isForeign(file) && view.equals(journal.view())) {
      undisturbed.add(view, number);
    }
  }

  /** Another node may have taken the file's lease while it was closed here, or kept its bytes. */
  private void catchUpWithLease(long kernelId, Inode file) {
    if (!leases.isForeign(file)) {
      return;
    } else if (kernelInodes.keepsItsBytes(kernelId, file)) {
      if (kernelInodes.flags.has(file.number, Flag.NAMES)) {
        invalidator.invalidateNamesOf(file.number, true);
      }
    } else if (readLeases.isActive() && kernelInodes.flags.take(file.number, Flag.PAGES)) {
      kernelInodes.flags.set(file.number, Flag.STALE_PAGES);
    }
  }

  /** The file is open from the moment it has a name, so that no other node finds it empty. */
  public Created create(long parent, Name name, NewFile file, int flags) throws IOException {
    SnapshotDirectory.requireLive(parent, name);
    while (true) {
      long kernelId = vfs.reserve();
      Opened opened = keep(kernelId, flags, true);
      try {
        Attributes created = vfs.create(kernelId, parent, name, file);
        followPages(kernelId, flags, opened);
        return new Created(created, opened);
      } catch (IOException | RuntimeException e) {
        close(kernelId, opened.handle());
        boolean lostRace = e instanceof FsException refused && refused.errno() == Errno.EEXIST;
        if (!lostRace || (flags & O_EXCL) != 0) {
          throw e;
        } else if (Restarts.current().mayRestart()) {
          throw Errno.ESTALE.exception();
        }
      }
      Attributes existing = vfs.lookup(parent, name);
      if (existing != null) {
        return openInPlaceOfCreating(existing, file, flags);
      }
    }
  }

  /**
   * For a call that has lost the race to create a file twice. The kernel will take the file for a
   * new one, and neither check the caller's permission nor truncate it.
   */
  private Created openInPlaceOfCreating(Attributes existing, NewFile caller, int flags)
      throws IOException {
    long kernelId = existing.kernelId();
    Opened opened = null;
    try {
      boolean writes = (flags & (ACCESS_MODE | O_TRUNC)) != 0;
      int wanted = (writes ? 2 : 0) | ((flags & ACCESS_MODE) == O_WRONLY ? 0 : 4);
      if ((existing.mode() & Mode.TYPE) != Mode.REGULAR
          || !isSureToPermit(existing, caller, wanted)) {
        throw Errno.ESTALE.exception();
      }
      opened = openAsItIs(kernelId, flags);
      if ((flags & O_TRUNC) != 0) {
        Instant now = settings.clock().instant();
        vfs.files()
            .setAttributes(
                kernelId,
                opened.handle(),
                new AttributeChange(null, null, null, null, now, 0L, caller.uid() != 0));
      }
      return new Created(resolver.attributes(kernelId, 0, InodeResolver.Use.UNGUARDED), opened);
    } catch (IOException | RuntimeException e) {
      if (opened != null) {
        close(kernelId, opened.handle());
      }
      vfs.forget(kernelId, 1);
      throw e;
    }
  }

  /** The caller's other groups are not known. */
  private static boolean isSureToPermit(Attributes file, NewFile caller, int wanted) {
    int group = file.mode() >> 3;
    int granted =
        file.uid() == caller.uid()
            ? file.mode() >> 6
            : file.gid() == caller.gid() ? group : group & file.mode();
    return caller.uid() == 0 || (granted & wanted) == wanted;
  }

  /** Until this is called, no file that a program could map is opened as direct. */
  public void allowMappingDirectFiles() {
    mapsDirectFiles = true;
  }

  public boolean isDirect(long kernelId, long handle) {
    return handles.isDirect(kernelId, handle);
  }

  /** Has the kernel drop the incarnation's cached data, soon. */
  public void invalidatePages(long kernelId) {
    invalidator.invalidate(kernelId, true);
  }

  /** The last descriptor and mapping of an open file have gone. */
  public void release(long kernelId, long handle) throws IOException {
    try {
      vfs.locks().releaseHandle(kernelId, handle);
    } finally {
      close(kernelId, handle);
    }
  }

  private void close(long kernelId, long handle) {
    mapped.closed(kernelId, handle);
    handles.release(kernelId, handle);
    if (settings.tracksOpenFiles() && !SnapshotDirectory.owns(kernelId)) {
      kernelInodes.countOpen(kernelId, -1);
      // A bind mount goes on leading to this incarnation.
      if (kernelInodes.thawIfClosed(kernelId)) {
        invalidatePages(kernelId);
      }
    }
  }

  private void followPages(long kernelId, int flags, Opened opened) throws IOException {
    if (settings.tracksOpenFiles() && (flags & ACCESS_MODE) == O_RDWR) {
      mapped.opened(kernelId, opened.handle());
    }
  }

  private Opened keep(long kernelId, int flags, boolean isNew) {
    long id = handles.newId();
    if (!settings.tracksOpenFiles()) {
      return new Opened(id, false);
    }
    kernelInodes.countOpen(kernelId, 1);
    boolean writes = (flags & ACCESS_MODE) != 0;
    boolean appends = writes && (flags & O_APPEND) != 0;
    // A file that cannot be read cannot be mapped in any case.
    boolean writeOnly = (flags & ACCESS_MODE) == O_WRONLY;
    boolean direct = appends ? mapsDirectFiles || writeOnly : isNew && writeOnly && mapsDirectFiles;
    if (writes && handles.keep(id, kernelId, true, appends, direct)) {
      invalidatePages(kernelId);
    }
    return new Opened(id, direct);
  }
}
