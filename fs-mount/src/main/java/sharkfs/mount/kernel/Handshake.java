package sharkfs.mount.kernel;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Answers {@code FUSE_INIT}. */
final class Handshake {
  static final int MAX_TRANSFER = 1 << 20;

  /** The most that a kernel allows unless it is configured otherwise, whatever its page size. */
  static final int PAGES_PER_REQUEST = 256;

  /**
   * The mount option that bounds reads, which the handshake bounds only in pages. The kernel takes
   * a short reply for the end of the file.
   */
  static final String READ_LIMIT = "max_read=" + MAX_TRANSFER;

  private static final int MAJOR = 7;
  private static final int MINOR = 36;

  /** Linux 5.1, which lets a filesystem do without {@code OPENDIR}. */
  private static final int OLDEST_MINOR = 29;

  private static final int ASYNC_READ = 1;
  private static final int POSIX_LOCKS = 1 << 1;
  private static final int BIG_WRITES = 1 << 5;
  private static final int FLOCK_LOCKS = 1 << 10;
  private static final int READDIRPLUS = 1 << 13;
  private static final int READDIRPLUS_AUTO = 1 << 14;
  private static final int ASYNC_DIO = 1 << 15;
  private static final int PARALLEL_DIROPS = 1 << 18;
  private static final int MAX_PAGES = 1 << 22;
  private static final int CACHE_SYMLINKS = 1 << 23;

  /** Saves a {@code GETXATTR} before every write; in return we clear setuid bits ourselves. */
  private static final int HANDLE_KILLPRIV_V2 = 1 << 28;

  private static final int HAS_MORE_FLAGS = 1 << 30;

  /** Among the further flags, since Linux 6.5. */
  private static final int HAS_EXPIRE_ONLY = 1 << 3;

  /** Since Linux 6.6. */
  private static final int DIRECT_IO_ALLOW_MMAP = 1 << 4;

  /** Not the write-back cache: a write that has returned must be in the spool. */
  private static final int WANTED =
      ASYNC_READ
          | BIG_WRITES
          | READDIRPLUS
          | READDIRPLUS_AUTO
          | PARALLEL_DIROPS
          | MAX_PAGES
          | CACHE_SYMLINKS
          | HANDLE_KILLPRIV_V2
          | HAS_MORE_FLAGS;

  /**
   * Each reader that waits out an outage holds one or two, and when none is left the kernel blocks
   * every read. The threshold is what keeps read-ahead in bounds.
   */
  private static final short MAX_BACKGROUND = 1024;

  private static final short CONGESTION_THRESHOLD = 18;

  /** For tests of the paths for older kernels: no feature of a later minor version is used. */
  private static final int NEWEST_MINOR = Integer.getInteger("shark.fuseMinor", Integer.MAX_VALUE);

  /**
   * What the kernel can do.
   *
   * @param mapsDirectFiles map a file whose reads and writes bypass the page cache
   * @param expiresNames have a name looked up again, and leave what is mounted on it
   * @param hasEpochs drop all names at once
   */
  record Features(boolean mapsDirectFiles, boolean expiresNames, boolean hasEpochs) {}

  private Handshake() {}

  /**
   * Answers the kernel's first request.
   *
   * @param shared whether this node writes among others. It then needs lock requests, and to get
   *     the requests of one append in order, which asynchronous direct I/O would send all at once.
   */
  static Features answer(Request request, Reply reply, boolean shared) throws IOException {
    int major = request.u32();
    int minor = Math.min(request.u32(), NEWEST_MINOR);
    if (request.opcode() != Opcode.INIT || major != MAJOR || minor < OLDEST_MINOR) {
      throw new IOException(
          "this kernel speaks FUSE " + major + "." + minor + "; Linux 5.1 or later is needed");
    }
    int readAhead = request.u32();
    int flags = request.u32() & (WANTED | (shared ? POSIX_LOCKS | FLOCK_LOCKS : ASYNC_DIO));
    flags &= ~(minor < 33 ? HANDLE_KILLPRIV_V2 : 0) & ~(minor < 36 ? HAS_MORE_FLAGS : 0);
    int offered = (flags & HAS_MORE_FLAGS) == 0 ? 0 : request.u32();
    int moreFlags = minor < 39 ? 0 : offered & DIRECT_IO_ALLOW_MMAP;
    ByteBuffer out = reply.out().putInt(MAJOR).putInt(MINOR).putInt(readAhead).putInt(flags);
    out.putShort(MAX_BACKGROUND).putShort(CONGESTION_THRESHOLD).putInt(MAX_TRANSFER);
    out.putInt(1); // The granularity of times, in nanoseconds.
    out.putShort((short) PAGES_PER_REQUEST);
    out.putShort((short) 0).putInt(moreFlags);
    reply.zeros(28);
    return new Features(
        moreFlags != 0, minor >= 38 && (offered & HAS_EXPIRE_ONLY) != 0, minor >= 44);
  }
}
