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

  public Descriptor duplicate() {
    return new Descriptor((int) check(C.dup(fd)));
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
