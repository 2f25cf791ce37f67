package sharkfs.e2e.posix;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static sharkfs.e2e.posix.Syscalls.C;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Stream;

/** System calls on the files below a directory. In its strings, a character stands for a byte. */
public final class Posix {
  public static final int RDONLY = 0;
  public static final int WRONLY = 1;
  public static final int RDWR = 2;
  public static final int CREAT = 0100;
  public static final int EXCL = 0200;
  public static final int TRUNC = 01000;
  public static final int APPEND = 02000;
  public static final int NOREPLACE = 1;
  public static final int EXCHANGE = 2;
  public static final int KEEP_SIZE = 1;
  public static final int PUNCH_HOLE = 2;
  public static final int ZERO_RANGE = 0x10;
  public static final long OMIT = (1 << 30) - 2;

  private static final int AT_FDCWD = -100;
  private static final int AT_NOFOLLOW = 0x100;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int CLOEXEC = 02000000;

  /** A failed call; its message is the errno's name. */
  public static final class Failure extends RuntimeException {
    Failure(int errno) {
      super(C.strerrorname_np(errno));
    }
  }

  public record Status(
      long inode,
      int mode,
      int links,
      int uid,
      int gid,
      long size,
      long blocks,
      Instant atime,
      Instant mtime,
      Instant ctime,
      int major,
      int minor) {
    public int permissions() {
      return mode & 07777;
    }

    public int type() {
      return mode & 0170000;
    }
  }

  public record Entry(String name, long inode, int type, long offset) {}

  private final String root;

  public Posix(Path root) {
    this.root = new String(root.toString().getBytes(UTF_8), ISO_8859_1);
  }

  /** The name of the errno with which a call fails, or "ok". */
  public static String errno(Runnable call) {
    try {
      call.run();
      return "ok";
    } catch (Failure e) {
      return e.getMessage();
    }
  }

  /** Makes calls from this thread as an unprivileged user. */
  public static String as(int uid, int gid, Runnable calls) {
    C.setfsgid(gid);
    C.setfsuid(uid);
    try {
      return errno(calls);
    } finally {
      C.setfsuid(0);
      C.setfsgid(0);
    }
  }

  @CanIgnoreReturnValue
  static long check(long result) {
    if (result < 0) {
      throw new Failure(jnr.ffi.Runtime.getRuntime(C).getLastError());
    }
    return result;
  }

  public Descriptor open(String name, int flags) {
    return open(name, flags, 0644);
  }

  public Descriptor open(String name, int flags, int mode) {
    return new Descriptor((int) check(C.open(path(name), flags | CLOEXEC, mode)));
  }

  public void write(String name, String content) {
    try (Descriptor file = open(name, WRONLY | CREAT | TRUNC)) {
      file.write(0, content);
    }
  }

  public String read(String name) {
    try (Descriptor file = open(name, RDONLY)) {
      return file.read(0, (int) file.stat().size() + 1);
    }
  }

  public List<Entry> entries(String name) {
    try (Descriptor directory = open(name, RDONLY)) {
      List<Entry> all = new ArrayList<>();
      for (List<Entry> some = directory.entries(4096);
          !some.isEmpty();
          some = directory.entries(4096)) {
        all.addAll(some);
      }
      return all;
    }
  }

  /** Sorted, and without the dots. */
  public List<String> list(String name) {
    return entries(name).stream()
        .map(Entry::name)
        .filter(each -> !each.matches("\\.\\.?"))
        .sorted()
        .toList();
  }

  public Status stat(String name) {
    return stat(AT_FDCWD, path(name), AT_NOFOLLOW);
  }

  static Status stat(int fd) {
    return stat(fd, new byte[1], AT_EMPTY_PATH);
  }

  private static Status stat(int fd, byte[] path, int flags) {
    ByteBuffer in = ByteBuffer.allocate(256).order(ByteOrder.nativeOrder());
    check(C.statx(fd, path, flags, 0x7ff, in.array()));
    IntFunction<Instant> time = at -> Instant.ofEpochSecond(in.getLong(at), in.getInt(at + 8));
    return new Status(
        in.getLong(32),
        in.getChar(28),
        in.getInt(16),
        in.getInt(20),
        in.getInt(24),
        in.getLong(40),
        in.getLong(48),
        time.apply(64),
        time.apply(112),
        time.apply(96),
        in.getInt(128),
        in.getInt(132));
  }

  public void mkdir(String name) {
    check(C.mkdir(path(name), 0755));
  }

  public void mknod(String name, int mode, long device) {
    check(C.mknod(path(name), mode, device));
  }

  public void symlink(String target, String name) {
    check(C.symlink(string(target), path(name)));
  }

  public String readlink(String name) {
    byte[] target = new byte[8192];
    return text(target, C.readlink(path(name), target, target.length));
  }

  public void link(String existing, String name) {
    check(C.link(path(existing), path(name)));
  }

  public void unlink(String name) {
    check(C.unlink(path(name)));
  }

  public void rmdir(String name) {
    check(C.rmdir(path(name)));
  }

  public void rename(String from, String to, int flags) {
    check(C.renameat2(AT_FDCWD, path(from), AT_FDCWD, path(to), flags));
  }

  public void truncate(String name, long size) {
    check(C.truncate(path(name), size));
  }

  public void chmod(String name, int mode) {
    check(C.chmod(path(name), mode));
  }

  public void chown(String name, int uid, int gid) {
    check(C.lchown(path(name), uid, gid));
  }

  /** The seconds and nanoseconds of the access time, and then of the modification time. */
  public void utimes(String name, long... times) {
    check(C.utimensat(AT_FDCWD, path(name), times, AT_NOFOLLOW));
  }

  public void setxattr(String name, String key, String value, int flags) {
    check(C.lsetxattr(path(name), string(key), string(value), value.length(), flags));
  }

  public String getxattr(String name, String key, int room) {
    byte[] value = new byte[room];
    long length = C.lgetxattr(path(name), string(key), value, room);
    return room == 0 ? check(length) + " bytes" : text(value, length);
  }

  public List<String> listxattr(String name) {
    byte[] names = new byte[65_536];
    return Stream.of(text(names, C.llistxattr(path(name), names, names.length)).split("\0"))
        .filter(key -> !key.isEmpty())
        .sorted()
        .toList();
  }

  public void removexattr(String name, String key) {
    check(C.lremovexattr(path(name), string(key)));
  }

  static String text(byte[] bytes, long length) {
    return new String(bytes, 0, (int) check(length), ISO_8859_1);
  }

  private byte[] path(String name) {
    return string(root + "/" + name);
  }

  private static byte[] string(String text) {
    return (text + "\0").getBytes(ISO_8859_1);
  }
}
