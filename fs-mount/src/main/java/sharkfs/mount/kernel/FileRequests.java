package sharkfs.mount.kernel;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Instant;
import java.util.concurrent.Semaphore;
import sharkfs.mount.support.SyscallArguments;
import sharkfs.sys.LocalFiles;
import sharkfs.sys.OtherProcess;
import sharkfs.vfs.api.Appender;
import sharkfs.vfs.api.AttributeChange;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.cluster.SharedMappings;
import sharkfs.vfs.ops.FileIo;
import sharkfs.vfs.ops.OpenFiles;
import sharkfs.vfs.ops.Vfs;
import sharkfs.vfs.ops.XattrOps;
import sharkfs.vfs.write.WriteOrigin;

/** Serves the requests about one file's bytes and attributes. */
final class FileRequests {
  private static final int SET_MODE = 1;
  private static final int SET_UID = 1 << 1;
  private static final int SET_GID = 1 << 2;
  private static final int SET_SIZE = 1 << 3;
  private static final int SET_ATIME = 1 << 4;
  private static final int SET_MTIME = 1 << 5;
  private static final int HAS_HANDLE = 1 << 6;
  private static final int SET_ATIME_NOW = 1 << 7;
  private static final int SET_MTIME_NOW = 1 << 8;
  private static final int KILL_SUIDGID = 1 << 11;
  private static final int ANY_VALUE =
      SET_MODE | SET_UID | SET_GID | SET_SIZE | SET_ATIME | SET_MTIME;

  private static final int WRITE_FROM_PAGES = 1;
  private static final int WRITE_KILL_SUIDGID = 1 << 2;

  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;

  /** The most that a reply's 32 bits can count, in whole pages of any size. */
  private static final long MAX_COPY = (1L << 32) - (64 << 10);

  private final FileIo files;
  private final XattrOps xattrs;
  private final OpenFiles opens;
  private final SharedMappings mappings;
  private final Notifier notifier;
  private final boolean othersMayAppend;

  /** Dropping pages waits for reads, so some threads must stay free to serve those. */
  private final Semaphore dropPermits = new Semaphore(16);

  FileRequests(Vfs vfs, Notifier notifier) {
    this.files = vfs.files();
    this.xattrs = vfs.xattrs();
    this.opens = vfs.opens();
    mappings = vfs.mappings();
    this.notifier = notifier;
    othersMayAppend = vfs.settings().tracksOpenFiles();
  }

  Attributes setattr(Request request) throws IOException {
    ByteBuffer in = request.in().slice().order(ByteOrder.nativeOrder());
    int valid = in.getInt(0);
    Instant now = Instant.now();
    Instant atime =
        (valid & SET_ATIME_NOW) != 0 ? now : LocalFiles.time(in.getLong(32), in.getInt(56));
    Instant mtime =
        (valid & SET_MTIME_NOW) != 0 ? now : LocalFiles.time(in.getLong(40), in.getInt(60));
    // A request that sets nothing is what remains of chown(-1, -1), or of the kernel's own
    // clearing of privileges before a write or fallocate.
    boolean dropPrivileges = (valid & KILL_SUIDGID) != 0 || (valid & ANY_VALUE) == 0;
    if ((valid & (SET_MTIME | SET_MTIME_NOW | SET_SIZE)) == SET_MTIME) {
      mappings.beforeSettingTime(request.kernelId(), request.pid());
    }
    if (needsOwner(valid)) {
      files.requireStillOwner(request.kernelId(), request.uid());
    }
    Attributes changed =
        files.setAttributes(
            request.kernelId(),
            (valid & HAS_HANDLE) != 0 ? in.getLong(8) : 0,
            new AttributeChange(
                (valid & SET_MODE) != 0 ? in.getInt(68) & Mode.PERMISSIONS : null,
                (valid & SET_UID) != 0 ? in.getInt(76) : null,
                (valid & SET_GID) != 0 ? in.getInt(80) : null,
                (valid & SET_ATIME) != 0 ? atime : null,
                (valid & SET_MTIME) != 0 ? mtime : null,
                (valid & SET_SIZE) != 0 ? in.getLong(16) : null,
                dropPrivileges));
    files.pages().dropSuspectPages(request.kernelId(), 0);
    return changed;
  }

  /** Some kernels clear the setuid bit with a change of mode, as part of a truncation. */
  private static boolean needsOwner(int valid) {
    boolean setsTimes =
        (valid & (SET_ATIME | SET_ATIME_NOW)) == SET_ATIME
            || (valid & (SET_MTIME | SET_MTIME_NOW)) == SET_MTIME;
    return (valid & SET_SIZE) == 0 && (setsTimes || (valid & (SET_MODE | SET_UID | SET_GID)) != 0);
  }

  void read(Request request, boolean fillsPages, Reply reply) throws IOException {
    request.skip(8);
    long offset = request.u64();
    int size = request.u32();
    if (size > Handshake.MAX_TRANSFER) {
      throw new IOException(
          "the kernel asks for " + size + " bytes despite " + Handshake.READ_LIMIT);
    }
    ByteBuffer out = reply.limitTo(size);
    if (fillsPages) {
      files.fill(request.kernelId(), request.unique(), offset, out);
    } else {
      files.read(request.kernelId(), offset, out);
    }
    // Read-ahead beyond a truncation. The kernel would take its offset for the size, and then
    // ignore the true end in the reply to an earlier read. It asks again for a page that it needs.
    if (fillsPages
        && othersMayAppend
        && offset > 0
        && size > notifier.pageBytes()
        && out.position() == Reply.HEADER_BYTES) {
      throw Errno.ESTALE.exception();
    }
  }

  void write(Request request, Reply reply) throws IOException {
    long kernelId = request.kernelId();
    long handle = request.u64();
    long offset = request.u64();
    int size = request.u32();
    int flags = request.u32();
    request.skip(8);
    boolean append =
        (request.u32() & OpenFiles.O_APPEND) != 0
            && othersMayAppend
            && (flags & WRITE_FROM_PAGES) == 0;
    ByteBuffer data = request.in().slice(request.in().position() + 4, size);
    boolean dropPrivileges = (flags & WRITE_KILL_SUIDGID) != 0;
    if (append) {
      Appender appender =
          new Appender(request.pid(), OtherProcess::finishedWrites, Handshake.PAGES_PER_REQUEST);
      files.append(kernelId, handle, offset, data, dropPrivileges, appender);
    } else {
      WriteOrigin origin =
          (flags & WRITE_FROM_PAGES) != 0
              ? WriteOrigin.writeBack(offset)
              : files.originOf(kernelId, handle, request.unique(), offset);
      files.write(kernelId, handle, origin, data, dropPrivileges);
    }
    if (othersMayAppend && (flags & WRITE_FROM_PAGES) == 0 && opens.isDirect(kernelId, handle)) {
      dropBypassedPages(kernelId, offset);
    } else if ((flags & WRITE_FROM_PAGES) == 0) {
      files.pages().dropSuspectPages(kernelId, offset);
    }
    reply.out().putInt(size).putInt(0);
  }

  static int sizeOfRead(Request request) {
    return request.in().getInt(request.in().position() + 16);
  }

  static boolean truncates(Request request) {
    return request.opcode() == Opcode.SETATTR
        && (request.in().getInt(request.in().position()) & SET_SIZE) != 0;
  }

  /** Whether the request is the kernel's writing back of mapped pages. */
  static boolean writesPages(Request request) {
    return request.opcode() == Opcode.WRITE
        && (request.in().getInt(request.in().position() + 20) & WRITE_FROM_PAGES) != 0;
  }

  /** Before the reply, which lets the kernel read up to the new size from its page cache. */
  private void dropBypassedPages(long kernelId, long offset) {
    if (dropPermits.tryAcquire()) {
      notifier.dropFrom(kernelId, offset);
      dropPermits.release();
    } else {
      opens.invalidatePages(kernelId);
    }
  }

  void fsync(Request request) throws IOException {
    files.fsync(request.kernelId(), request.u64());
    mappings.afterSync(request.kernelId(), request.pid());
  }

  void copy(Request request, Reply reply) throws IOException {
    request.skip(8);
    long from = request.u64();
    long target = request.u64();
    long handle = request.u64();
    long to = request.u64();
    long requested = request.u64();
    long length = Long.compareUnsigned(requested, MAX_COPY) > 0 ? MAX_COPY : requested;
    long copied = files.copy(request.kernelId(), from, target, handle, to, length);
    files.pages().dropSuspectPages(target, 0);
    reply.out().putInt((int) copied).putInt(0);
  }

  void fallocate(Request request) throws IOException {
    files.allocate(
        request.kernelId(),
        request.u64(),
        request.u64(),
        request.u64(),
        SyscallArguments.allocation(request.u32()));
    files.pages().dropSuspectPages(request.kernelId(), 0);
  }

  void lseek(Request request, Reply reply) throws IOException {
    request.skip(8);
    long offset = request.u64();
    int whence = request.u32();
    if (whence != SEEK_DATA && whence != SEEK_HOLE) {
      throw Errno.EINVAL.exception();
    }
    reply.out().putLong(files.seek(request.kernelId(), offset, whence == SEEK_HOLE));
  }

  void setxattr(Request request) throws IOException {
    int size = request.u32();
    int flags = request.u32();
    xattrs.set(request.kernelId(), request.string(), request.bytes(size), flags);
  }

  /**
   * Serves {@code GETXATTR} and {@code LISTXATTR}. With a buffer of size zero, they ask for the
   * size.
   */
  void readXattrs(Request request, Reply reply) throws IOException {
    int capacity = request.u32();
    request.skip(4);
    byte[] value =
        request.opcode() == Opcode.GETXATTR
            ? xattrs.get(request.kernelId(), request.string())
            : xattrs.list(request.kernelId(), request.uid() == 0);
    if (capacity == 0) {
      reply.out().putInt(value.length).putInt(0);
    } else if (value.length > capacity) {
      throw Errno.ERANGE.exception();
    } else {
      reply.limitTo(value.length).put(value);
    }
  }
}
