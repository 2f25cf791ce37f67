package sharkfs.mount.kernel;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Answers {@code FUSE_INIT}. */
final class Handshake {
  static final int MAX_TRANSFER = 1 << 20;

  private static final int MAJOR = 7;
  private static final int MINOR = 34;

  /** Linux 5.1, which lets a filesystem do without {@code OPENDIR}. */
  private static final int OLDEST_MINOR = 29;

  private static final int ASYNC_READ = 1;
  private static final int BIG_WRITES = 1 << 5;
  private static final int READDIRPLUS = 1 << 13;
  private static final int READDIRPLUS_AUTO = 1 << 14;
  private static final int ASYNC_DIO = 1 << 15;
  private static final int PARALLEL_DIROPS = 1 << 18;
  private static final int MAX_PAGES = 1 << 22;
  private static final int CACHE_SYMLINKS = 1 << 23;

  /** Spares a {@code GETXATTR} before every write; in return we clear setuid bits ourselves. */
  private static final int HANDLE_KILLPRIV_V2 = 1 << 28;

  /** Not the write-back cache: a write that has returned must be in the spool. */
  private static final int WANTED =
      ASYNC_READ
          | BIG_WRITES
          | READDIRPLUS
          | READDIRPLUS_AUTO
          | ASYNC_DIO
          | PARALLEL_DIROPS
          | MAX_PAGES
          | CACHE_SYMLINKS
          | HANDLE_KILLPRIV_V2;

  private static final short MAX_BACKGROUND = 24;
  private static final short CONGESTION_THRESHOLD = 18;

  private Handshake() {}

  static void answer(Request request, Reply reply) throws IOException {
    int major = request.u32();
    int minor = request.u32();
    if (request.opcode() != Opcode.INIT || major != MAJOR || minor < OLDEST_MINOR) {
      throw new IOException(
          "this kernel speaks FUSE " + major + "." + minor + "; Linux 5.1 or later is needed");
    }
    int readAhead = request.u32();
    ByteBuffer out =
        reply.out().putInt(MAJOR).putInt(MINOR).putInt(readAhead).putInt(request.u32() & WANTED);
    out.putShort(MAX_BACKGROUND).putShort(CONGESTION_THRESHOLD).putInt(MAX_TRANSFER);
    out.putInt(1); // The granularity of times, in nanoseconds.
    out.putShort((short) (MAX_TRANSFER / 4096));
    reply.zeros(34);
  }
}
