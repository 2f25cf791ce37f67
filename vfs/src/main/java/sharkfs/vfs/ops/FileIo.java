package sharkfs.vfs.ops;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.util.concurrent.atomic.AtomicBoolean;
import sharkfs.common.IoTask;
import sharkfs.vfs.api.Appender;
import sharkfs.vfs.api.AttributeChange;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.CallCancellation;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.callback.PageRecalls;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.delegation.Change;
import sharkfs.vfs.delegation.Changes;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.inode.Xattrs;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.kernel.SplitAppends;
import sharkfs.vfs.read.DraftReader;
import sharkfs.vfs.read.ReadAhead;
import sharkfs.vfs.read.ReadAroundFilter;
import sharkfs.vfs.spool.AttributePatch;
import sharkfs.vfs.spool.Draft;
import sharkfs.vfs.spool.Spool;
import sharkfs.vfs.write.DraftCommitter;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.MappedFiles;
import sharkfs.vfs.write.WriteBack;
import sharkfs.vfs.write.WriteGate;
import sharkfs.vfs.write.WriteOrigin;
import sharkfs.vfs.write.WritePath;

/** The calls on a regular file's bytes, and changes of attributes, which must keep their order. */
public final class FileIo {
  /** The offset of a write that is to go at the end of the file, wherever that is. */
  private static final long AT_END = -1;

  private static final byte[] CAPABILITIES = "security.capability".getBytes(US_ASCII);
  private static final long MAX_SIZE = Long.MAX_VALUE;

  /** What {@code fallocate} is to do with a range. */
  public enum Allocation {
    /** Extends the file over it. No space is set aside: what data will take is not known. */
    EXTEND,
    KEEP_SIZE,
    PUNCH_HOLE,
    ZERO_AND_EXTEND
  }

  private interface Modification {
    Drafts.Step of(Draft file) throws IOException;
  }

  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final FileHandles handles;
  private final InodeStore inodes;
  private final SnapshotDirectory snapshots;
  private final Drafts drafts;
  private final MappedFiles mapped;
  private final DraftCommitter committer;
  private final WriteBack writeBack;
  private final WriteGate gate;
  private final Coherence coherence;
  private final Leases leases;
  private final InodeResolver resolver;
  private final DraftReader reader;
  private final ReadAhead readAhead;
  private final Clock clock;
  private final XattrOps xattrs;
  private final RangeCopier copier;
  private final Changes changes;
  private final PageCacheGate pages;

  public FileIo(
      KernelState kernel,
      WritePath writePath,
      Coherence coherence,
      InodeResolver resolver,
      DraftReader reader,
      ReadAhead readAhead,
      XattrOps xattrs,
      RangeCopier copier,
      PageCacheGate pages,
      Changes changes) {
    this.pages = pages;
    this.changes = changes;
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    handles = kernel.handles();
    inodes = kernel.inodes();
    snapshots = kernel.snapshots();
    drafts = writePath.drafts();
    mapped = writePath.mapped();
    committer = writePath.committer();
    writeBack = writePath.writeBack();
    gate = writePath.gate();
    this.coherence = coherence;
    leases = coherence.leases();
    this.resolver = resolver;
    this.reader = reader;
    this.readAhead = readAhead;
    clock = coherence.settings().clock();
    this.xattrs = xattrs;
    this.copier = copier;
  }

  public PageCacheGate pages() {
    return pages;
  }

  /** Fills the buffer, or as much of it as the file has bytes for. */
  public void read(long kernelId, long offset, ByteBuffer out) throws IOException {
    read(kernelId, offset, out, () -> resolver.content(kernelId));
  }

  /**
   * The same, for the page cache. {@code request} is the kernel's number for the read. ESTALE asks
   * the kernel to read only the pages that it needs.
   */
  public void fill(long kernelId, long request, long offset, ByteBuffer out) throws IOException {
    int length = out.remaining();
    if (!SnapshotDirectory.owns(kernelId) && !mapped.contains(kernelId)) {
      filterReadAround(kernelId, offset, offset + length);
    }
    read(
        kernelId,
        offset,
        out,
        () -> mapped.fill(kernelId, request, offset, length, resolver.content(kernelId)));
  }

  private void read(long kernelId, long offset, ByteBuffer out, InodeLocks.Work<Draft> content)
      throws IOException {
    pages.beforeRead(kernelId, offset, out.remaining());
    for (Draft file = content.run(); offset < file.size(); ) {
      int length = (int) Math.min(out.remaining(), file.size() - offset);
      try {
        boolean readsOn = readAhead.beforeRead(kernelId, file, offset, offset + length);
        reader.read(file, offset, out.slice(out.position(), length), readsOn);
        if (offset == 0) {
          pages.afterReadOfStart(kernelId, out.slice(out.position(), length));
        }
        out.position(out.position() + length);
        return;
      } catch (IOException e) {
        // A commit may have taken the data out of the spool, or let the old chunks be collected.
        Draft newer = content.run();
        if (newer.baseVersion() == file.baseVersion()) {
          throw e;
        }
        file = newer;
      }
    }
  }

  private void filterReadAround(long kernelId, long from, long to) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    if (readAhead.declines(kernelId, () -> resolver.content(kernelId), from, to)) {
      kernelInodes.flags.set(inode, Flag.DECLINED_PAGES);
      throw Errno.ESTALE.exception();
    } else if (kernelInodes.flags.has(inode, Flag.DECLINED_PAGES)) {
      ReadAroundFilter.Range empty = readAhead.wronglyDeclined(kernelId);
      if (empty != null && kernelInodes.flags.take(inode, Flag.DECLINED_PAGES)) {
        invalidator.invalidatePages(kernelId, empty.from(), empty.to());
      }
    }
  }

  /** {@code dropPrivileges} asks for the setuid and setgid bits to be cleared. */
  public void write(
      long kernelId, long handle, long offset, ByteBuffer data, boolean dropPrivileges)
      throws IOException {
    write(
        kernelId, handle, originOf(kernelId, handle, Long.MAX_VALUE, offset), data, dropPrivileges);
  }

  /** Of a program's write. {@code request} is the kernel's number for it. */
  public WriteOrigin originOf(long kernelId, long handle, long request, long offset) {
    return handles.isDirect(kernelId, handle)
        ? WriteOrigin.uncached(offset)
        : WriteOrigin.cached(request, offset);
  }

  /** For a driver that can tell where the bytes come from. */
  public void write(
      long kernelId, long handle, WriteOrigin origin, ByteBuffer data, boolean dropPrivileges)
      throws IOException {
    long offset = origin.offset();
    checkRange(offset, 0);
    if (data.hasRemaining()) {
      writing(
          kernelId,
          origin,
          data,
          () -> spool(kernelId, handle, origin, offset, data, dropPrivileges));
    }
  }

  /**
   * Writes one request of an append at the true end of the file, and lets no other node's writes
   * come between those of one call. {@code offset} is where the kernel believes that the end is.
   */
  public void append(
      long kernelId,
      long handle,
      long offset,
      ByteBuffer data,
      boolean dropPrivileges,
      Appender appender)
      throws IOException {
    int length = data.remaining();
    if (length == 0) {
      return;
    }
    WriteOrigin origin = originOf(kernelId, handle, Long.MAX_VALUE, offset);
    boolean direct = origin.isUncached();
    // A direct write is split when a request has run out of pages, each of which gave it a byte at
    // least. One through the page cache can be split anywhere.
    boolean last = direct && length < appender.pagesPerRequest();
    SplitAppends.Piece piece =
        new SplitAppends.Piece(kernelId, handle, offset, length, last, appender);
    AtomicBoolean misplaced = new AtomicBoolean();
    IoTask write =
        () -> {
          if (spool(kernelId, handle, origin, AT_END, data, dropPrivileges) != offset) {
            misplaced.set(true);
          }
        };
    writing(kernelId, origin, data, () -> handles.splitAppends.append(piece, write));
    if (misplaced.get()) {
      pages.afterMisplacedAppend(kernelId, direct);
    }
  }

  /** Runs a write whose pages, unless it is direct, the kernel has at the origin's offset. */
  private void writing(long kernelId, WriteOrigin origin, ByteBuffer data, IoTask write)
      throws IOException {
    SnapshotDirectory.requireLive(kernelId);
    long inode = InodeIncarnations.inodeOf(kernelId);
    long offset = origin.offset();
    ByteBuffer written = data.duplicate();
    if (origin.isUncached()) {
      write.run();
      pages.afterUncachedChange(kernelId, offset);
      return;
    }
    PageRecalls.Access access =
        origin.kind() == WriteOrigin.Kind.WRITE_BACK
            ? PageRecalls.Access.WRITE_BACK
            : PageRecalls.Access.WRITE;
    try (PageRecalls.Wait wait = pages.beforeChange(kernelId, offset, data.remaining(), access)) {
      boolean contended = drafts.find(inode) == null && leases.isForeign(inodes.load(inode));
      if (access == PageRecalls.Access.WRITE_BACK) {
        mapped.writeBack(kernelId, write);
      } else {
        write.run();
      }
      pages.afterWrite(kernelId, offset, written, contended || wait.wasSkipped());
    }
  }

  /** Returns the offset at which the data went. */
  @CanIgnoreReturnValue
  private long spool(
      long kernelId,
      long handle,
      WriteOrigin origin,
      long offset,
      ByteBuffer data,
      boolean dropPrivileges)
      throws IOException {
    if (data.remaining() > Spool.MAX_WRITE) {
      throw Errno.EINVAL.exception();
    }
    if (origin.isUncached()) {
      dropCapabilities(kernelId);
    }
    Drafts.Step step =
        change(
            kernelId,
            handle,
            origin,
            file -> {
              long at = offset == AT_END ? file.size() : offset;
              checkRange(at, data.remaining());
              AttributePatch patch = AttributePatch.modified(clock.instant());
              int mode = dropPrivileges ? modeOf(kernelId) & Mode.PERMISSIONS : 0;
              if (Mode.unprivileged(mode) != mode) {
                patch = patch.then(AttributePatch.ofPermissions(Mode.unprivileged(mode)));
              }
              return Drafts.Step.write(at, data, file.size(), patch);
            });
    if (step.patch().permissions() != null) {
      invalidator.dropAttributesNow(kernelId);
    }
    return step.from();
  }

  public void allocate(long kernelId, long handle, long offset, long length, Allocation how)
      throws IOException {
    checkRange(offset, length);
    long end = offset + length;
    boolean extend = how == Allocation.EXTEND || how == Allocation.ZERO_AND_EXTEND;
    boolean zero = how == Allocation.PUNCH_HOLE || how == Allocation.ZERO_AND_EXTEND;
    change(
        kernelId,
        handle,
        extend ? WriteOrigin.resize(end) : WriteOrigin.SAME_SIZE,
        file -> {
          long size = extend ? Math.max(file.size(), end) : file.size();
          long to = zero ? Math.max(offset, Math.min(end, file.size())) : offset;
          long freed = reader.storedBetween(file, offset, to);
          return Drafts.Step.hole(
              offset, to, size, freed, AttributePatch.modified(clock.instant()));
        });
  }

  /**
   * {@code copy_file_range}. Returns how many bytes it copied; EOPNOTSUPP asks for a plain copy.
   */
  public long copy(long source, long from, long target, long handle, long to, long length)
      throws IOException {
    checkRange(from, 0);
    checkRange(to, length);
    resolver.catchUpIfCoherent(source);
    long copied = copier.copy(new RangeCopier.Range(source, from, target, handle, to, length));
    pages.afterUncachedChange(target, to);
    mapped.noteSize(target, copied == 0 ? 0 : to + copied);
    return copied;
  }

  /** {@code SEEK_HOLE} or {@code SEEK_DATA}. */
  public long seek(long kernelId, long offset, boolean hole) throws IOException {
    resolver.catchUpIfCoherent(kernelId);
    Draft file = resolver.content(kernelId);
    long found = offset < 0 || offset >= file.size() ? -1 : reader.seek(file, offset, hole);
    if (found < 0 || (!hole && found == file.size())) {
      throw Errno.ENXIO.exception();
    }
    return found;
  }

  /** Returns once the file's names, and all that has been written to it, are committed. */
  public void fsync(long kernelId, long handle) throws IOException {
    if (!SnapshotDirectory.owns(kernelId)) {
      committer.commit(InodeIncarnations.inodeOf(kernelId));
      coherence.journal().commitDeferred();
      handles.requireUnfenced(kernelId, handle);
    }
  }

  /** Waits for another node's uncommitted changes to the file, if there are any. */
  public Attributes attributes(long kernelId) throws IOException {
    coherence.syncIfStrict();
    if (SnapshotDirectory.owns(kernelId)) {
      return snapshots.attributes(kernelId);
    }
    return pages.querySize(
        kernelId, () -> resolver.attributes(kernelId, 0, resolver.catchUp(kernelId)));
  }

  /**
   * For a change that only the owner may make. The kernel checks the owner that it has cached, even
   * if it has been told to drop that.
   */
  public void requireStillOwner(long kernelId, int caller) throws IOException {
    if (caller != 0
        && coherence.settings().tracksOpenFiles()
        && !SnapshotDirectory.owns(kernelId)
        && kernelInodes.flags.ownerOf(InodeIncarnations.inodeOf(kernelId)) == caller) {
      resolver.catchUp(kernelId);
      if (withPatch(kernelId).uid != caller) {
        throw Errno.EPERM.exception();
      }
    }
  }

  /** {@code handle} is zero unless the call is {@code ftruncate}. */
  public Attributes setAttributes(long kernelId, long handle, AttributeChange change)
      throws IOException {
    SnapshotDirectory.requireLive(kernelId);
    if (handle == 0) {
      resolver.requireCurrentPath(kernelId);
    }
    long inode = InodeIncarnations.inodeOf(kernelId);
    Long size = change.size();
    Modification spooled =
        file -> {
          AttributePatch patch = change.toPatch(modeOf(kernelId), clock.instant());
          return Drafts.Step.resize(file.size(), size == null ? file.size() : size, patch);
        };
    if (size != null) {
      checkRange(size, 0);
      try (PageRecalls.Wait wait =
          pages.beforeChange(kernelId, 0, 0, PageRecalls.Access.TRUNCATE)) {
        change(kernelId, handle, WriteOrigin.resize(size), spooled);
      }
      pages.afterUncachedChange(kernelId, size);
    } else {
      // A new owner needs a callback of its own, which the file's lease does not cover.
      boolean announced =
          change.uid() != null
              && leases.isSeenElsewhere(inode)
              && change.uid() != withPatch(kernelId).uid;
      if (announced) {
        committer.commit(inode);
      }
      exclusively(
          inode,
          () -> {
            leases.acquireIfUsedElsewhere(inode, coherence::confirmPresence);
            if (drafts.find(inode) != null && !announced) {
              record(kernelId, handle, WriteOrigin.SAME_SIZE, spooled);
            } else {
              changes.makeTo(inode, planOf(inode, change));
            }
            return change;
          });
      kernelInodes.invalidate(inode, kernelId);
    }
    return resolver.attributes(kernelId, 0, InodeResolver.Use.UNGUARDED);
  }

  private static Changes.Plan planOf(long number, AttributeChange change) {
    return (catalog, now) -> {
      Inode inode = Inode.load(catalog, number);
      return new Change.SetAttributes(number, inode.version, change.toPatch(inode.mode, now));
    };
  }

  @CanIgnoreReturnValue
  private Drafts.Step change(long kernelId, long handle, WriteOrigin origin, Modification change)
      throws IOException {
    SnapshotDirectory.requireLive(kernelId);
    writeBack.awaitRoom();
    return exclusively(
        InodeIncarnations.inodeOf(kernelId), () -> record(kernelId, handle, origin, change));
  }

  @CanIgnoreReturnValue
  private Drafts.Step record(long kernelId, long handle, WriteOrigin origin, Modification change)
      throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    if (kernelInodes.pin(kernelId)) {
      invalidator.invalidate(kernelId, true);
    }
    try {
      if (drafts.find(inode) == null || leases.isInDoubt(inode)) {
        leases.acquire(inode, coherence::confirmPresence);
      }
      Draft file = resolver.content(kernelId);
      handles.requireUnfenced(kernelId, handle);
      Drafts.Step step = change.of(file);
      CallCancellation.hold();
      mapped.record(
          kernelId,
          origin,
          file,
          file.isChanged() ? step : step.after(changes.deferredRights(inode)));
      leases.held().touch(inode);
      kernelInodes.invalidate(inode, kernelId);
      return step;
    } finally {
      kernelInodes.unpin(kernelId);
    }
  }

  @CanIgnoreReturnValue
  private <T> T exclusively(long inode, InodeLocks.Work<T> work) throws IOException {
    coherence.readLeases().confirm();
    return gate.pass(() -> drafts.writing.with(inode, work));
  }

  /** The kernel does this before every other kind of write. */
  private void dropCapabilities(long kernelId) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    if (Xattrs.find(inodes.catalogOf(inode), inode, CAPABILITIES) != null) {
      xattrs.remove(kernelId, CAPABILITIES);
    }
  }

  private int modeOf(long kernelId) throws IOException {
    return withPatch(kernelId).mode;
  }

  private Inode withPatch(long kernelId) throws IOException {
    Draft draft = drafts.find(InodeIncarnations.inodeOf(kernelId));
    Inode inode = inodes.load(InodeIncarnations.inodeOf(kernelId));
    inode.apply(draft == null ? AttributePatch.NONE : draft.patch(), clock.instant());
    return inode;
  }

  private static void checkRange(long offset, long length) throws FsException {
    if (offset < 0 || length < 0) {
      throw Errno.EINVAL.exception();
    } else if (length > MAX_SIZE - offset) {
      throw Errno.EFBIG.exception();
    }
  }
}
