package sharkfs.vfs;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Clock;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.spool.Draft;
import sharkfs.vfs.spool.Patch;
import sharkfs.vfs.spool.Spool;

/** The calls on a regular file's bytes, and changes of attributes, which must keep their order. */
public final class FileIo {
  private static final long MAX_SIZE = Long.MAX_VALUE;

  /** What {@code fallocate} is to do with a range. */
  public enum Allocation {
    /** Extends the file over it. No space is set aside: what data will take is not known. */
    EXTEND,
    KEEP_SIZE,
    PUNCH_HOLE,
    ZERO_AND_EXTEND
  }

  private final Inodes inodes;
  private final Drafts drafts;
  private final DraftReader reader;
  private final ReadAhead readAhead;
  private final WriteBack writeBack;
  private final Flusher flusher;
  private final WriteGate gate;
  private final Clock clock;

  FileIo(Parts parts) {
    inodes = parts.inodes;
    drafts = parts.drafts;
    reader = parts.reader;
    readAhead = parts.readAhead;
    writeBack = parts.writeBack;
    flusher = parts.flusher;
    gate = parts.gate;
    clock = parts.clock;
  }

  /** Fills the buffer, or as much of it as the file has bytes for. */
  public void read(long node, long offset, ByteBuffer out) throws IOException {
    for (Draft file = current(node); offset < file.size(); ) {
      int length = (int) Math.min(out.remaining(), file.size() - offset);
      try {
        reader.read(file, offset, out.slice(out.position(), length));
        out.position(out.position() + length);
        readAhead.afterRead(node, file, offset, offset + length);
        return;
      } catch (ClosedChannelException e) {
        // A commit took the data out of the spool, so a newer draft knows where it is.
        Draft newer = current(node);
        if (newer.baseVersion() == file.baseVersion()) {
          throw e;
        }
        file = newer;
      }
    }
  }

  /**
   * Returns whether the file lost a setuid or setgid bit, which {@code dropPrivileges} asks for.
   */
  public boolean write(long node, long offset, ByteBuffer data, boolean dropPrivileges)
      throws IOException {
    checkRange(offset, data.remaining());
    if (data.remaining() > Spool.MAX_WRITE) {
      throw Errno.EINVAL.exception();
    }
    return change(
        node,
        () -> {
          Draft file = current(node);
          Patch patch = Patch.modified(clock.instant());
          int mode = dropPrivileges ? attributes(node).mode() & Mode.PERMISSIONS : 0;
          if (Mode.unprivileged(mode) != mode) {
            patch = patch.then(Patch.ofPermissions(Mode.unprivileged(mode)));
          }
          if (data.hasRemaining()) {
            drafts.record(node, file, Drafts.Step.write(offset, data, file.size(), patch));
          }
          return patch.permissions() != null;
        });
  }

  public void allocate(long node, long offset, long length, Allocation how) throws IOException {
    checkRange(offset, length);
    long end = offset + length;
    boolean extend = how == Allocation.EXTEND || how == Allocation.ZERO_AND_EXTEND;
    boolean zero = how == Allocation.PUNCH_HOLE || how == Allocation.ZERO_AND_EXTEND;
    change(
        node,
        () -> {
          Draft file = current(node);
          long size = extend ? Math.max(file.size(), end) : file.size();
          long to = zero ? Math.max(offset, Math.min(end, file.size())) : offset;
          long freed = reader.storedBetween(file, offset, to);
          drafts.record(
              node,
              file,
              Drafts.Step.hole(offset, to, size, freed, Patch.modified(clock.instant())));
          return file;
        });
  }

  /** {@code SEEK_HOLE} or {@code SEEK_DATA}. */
  public long seek(long node, long offset, boolean hole) throws IOException {
    Draft file = current(node);
    long found = offset < 0 || offset >= file.size() ? -1 : reader.seek(file, offset, hole);
    if (found < 0 || (!hole && found == file.size())) {
      throw Errno.ENXIO.exception();
    }
    return found;
  }

  /** Returns once all that has been written to the file is on the backends and in the journal. */
  public void fsync(long node) throws IOException {
    flusher.flush(node);
  }

  public Attributes attributes(long node) throws IOException {
    Draft draft = drafts.find(node);
    return inodes.load(node).attributes(node, draft);
  }

  public Attributes setAttributes(long node, AttributeChange change) throws IOException {
    Long size = change.size();
    if (size != null) {
      checkRange(size, 0);
      writeBack.awaitRoom();
    }
    return gate.pass(
        () ->
            drafts.exclusively(
                node,
                () -> {
                  if (size != null || drafts.find(node) != null) {
                    Draft file = current(node);
                    Patch patch = change.toPatch(attributes(node).mode(), clock.instant());
                    long newSize = size == null ? file.size() : size;
                    drafts.record(node, file, Drafts.Step.resize(file.size(), newSize, patch));
                  } else {
                    inodes.update(node, transaction -> commitChange(transaction, node, change));
                  }
                  return attributes(node);
                }));
  }

  private Inode commitChange(Transaction transaction, long number, AttributeChange change)
      throws IOException {
    Inode inode = Inode.load(transaction, number);
    inode.ctime = clock.instant();
    inode.apply(change.toPatch(inode.mode, inode.ctime));
    inode.save(transaction);
    return inode;
  }

  private <T> T change(long node, Drafts.Exclusive<T> work) throws IOException {
    writeBack.awaitRoom();
    return gate.pass(() -> drafts.exclusively(node, work));
  }

  private Draft current(long node) throws IOException {
    Draft draft = drafts.find(node);
    if (draft != null) {
      return draft;
    }
    Inode inode = inodes.load(node);
    if (!inode.isRegular()) {
      throw (inode.isDirectory() ? Errno.EISDIR : Errno.EINVAL).exception();
    }
    return Draft.of(inode.content, inode.version);
  }

  private static void checkRange(long offset, long length) throws FsException {
    if (offset < 0 || length < 0) {
      throw Errno.EINVAL.exception();
    } else if (length > MAX_SIZE - offset) {
      throw Errno.EFBIG.exception();
    }
  }
}
