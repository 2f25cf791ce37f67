package sharkfs.e2e.posix;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.posix.Posix.check;
import static sharkfs.e2e.posix.Syscalls.C;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import jnr.ffi.Pointer;

/** An open file or directory. */
public final class Descriptor implements AutoCloseable {
  public static final int SEEK_SET = 0;
  public static final int SEEK_CUR = 1;
  public static final int SEEK_END = 2;
  public static final int SEEK_DATA = 3;
  public static final int SEEK_HOLE = 4;
  public static final int LOCK_SH = 1;
  public static final int LOCK_EX = 2;
  public static final int LOCK_NB = 4;
  public static final int LOCK_UN = 8;
  public static final int F_RDLCK = 0;
  public static final int F_WRLCK = 1;
  public static final int F_UNLCK = 2;

  private static final int F_OFD_SETLK = 37;

  private final int fd;

  Descriptor(int fd) {
    this.fd = fd;
  }

  /** A way to the same file that does not depend on its names. */
  public Path path() {
    return Path.of("/proc/self/fd/" + fd);
  }

  /** Calls on the names in this directory, wherever it is by then. */
  public Posix names() {
    return new Posix(fd, path().toString());
  }

  public Descriptor duplicate() {
    return new Descriptor((int) check(C.dup(fd)));
  }

  /** Reads at the descriptor's position. */
  public String read(int length) {
    byte[] bytes = new byte[length];
    return Posix.text(bytes, C.read(fd, bytes, length));
  }

  /** Writes at the descriptor's position, or with {@code O_APPEND} at the end. */
  public void write(String content) {
    assertThat(check(C.write(fd, content.getBytes(ISO_8859_1), content.length())))
        .isEqualTo(content.length());
  }

  /** Copies until it has the length or the source ends, and returns how much that was. */
  public long copyTo(long offset, Descriptor target, long targetOffset, long length) {
    long[] from = {offset};
    long[] to = {targetOffset};
    long copied;
    do {
      copied = check(C.copy_file_range(fd, from, target.fd, to, offset + length - from[0], 0));
    } while (copied > 0 && from[0] < offset + length);
    return from[0] - offset;
  }

  public String read(long offset, int length) {
    byte[] bytes = new byte[length];
    return Posix.text(bytes, C.pread(fd, bytes, length, offset));
  }

  public void write(long offset, String content) {
    assertThat(check(C.pwrite(fd, content.getBytes(ISO_8859_1), content.length(), offset)))
        .isEqualTo(content.length());
  }

  /** Goes on after a short write, as programs do, and so meets the error that cut it short. */
  public void writeAll(long offset, String content) {
    for (int done = 0; done < content.length(); ) {
      byte[] rest = content.substring(done).getBytes(ISO_8859_1);
      done += (int) check(C.pwrite(fd, rest, rest.length, offset + done));
    }
  }

  @CanIgnoreReturnValue
  public long seek(long offset, int whence) {
    return check(C.lseek(fd, offset, whence));
  }

  public Posix.Status stat() {
    return Posix.stat(fd);
  }

  public void sync() {
    check(C.fsync(fd));
  }

  public void truncate(long size) {
    check(C.ftruncate(fd, size));
  }

  public void chmod(int mode) {
    check(C.fchmod(fd, mode));
  }

  public void chown(int uid, int gid) {
    check(C.fchown(fd, uid, gid));
  }

  /** As {@link Posix#utimes}. */
  public void utimes(long... times) {
    check(C.futimens(fd, times));
  }

  public void setxattr(String key, String value) {
    check(C.fsetxattr(fd, Posix.string(key), Posix.string(value), value.length(), 0));
  }

  public String getxattr(String key, int room) {
    byte[] value = new byte[room];
    return Posix.text(value, C.fgetxattr(fd, Posix.string(key), value, room));
  }

  public void allocate(int mode, long offset, long length) {
    check(C.fallocate(fd, mode, offset, length));
  }

  public void flock(int operation) {
    check(C.flock(fd, operation));
  }

  /** Tries for a lock that belongs to this descriptor, so that one process can have rivals. */
  public void lockRange(int type, long start, long length) {
    ByteBuffer lock = ByteBuffer.allocate(32).order(ByteOrder.nativeOrder());
    check(
        C.fcntl(
            fd,
            F_OFD_SETLK,
            lock.putShort(0, (short) type).putLong(8, start).putLong(16, length).array()));
  }

  /** Maps the start of the file, shared and writable. */
  public Pointer map(int length) {
    return Pointer.wrap(jnr.ffi.Runtime.getRuntime(C), check(C.mmap(null, length, 3, 1, fd, 0)));
  }

  /** All the remaining entries of a directory. */
  public List<Posix.Entry> entries() {
    List<Posix.Entry> all = new ArrayList<>();
    for (List<Posix.Entry> some = entries(4096); !some.isEmpty(); some = entries(4096)) {
      all.addAll(some);
    }
    return all;
  }

  /** The next entries of a directory, as many as fit the given room. */
  public List<Posix.Entry> entries(int room) {
    ByteBuffer in = ByteBuffer.allocate(room).order(ByteOrder.nativeOrder());
    long length = check(C.getdents64(fd, in.array(), room));
    List<Posix.Entry> entries = new ArrayList<>();
    for (int at = 0; at < length; at += in.getShort(at + 16)) {
      String padded = new String(in.array(), at + 19, in.getShort(at + 16) - 19, ISO_8859_1);
      entries.add(
          new Posix.Entry(
              padded.substring(0, padded.indexOf(0)),
              in.getLong(at),
              in.get(at + 18) << 12,
              in.getLong(at + 8)));
    }
    return entries;
  }

  @Override
  public void close() {
    check(C.close(fd));
  }
}
