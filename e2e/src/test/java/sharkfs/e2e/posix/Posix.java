package sharkfs.e2e.posix;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static sharkfs.e2e.posix.Syscalls.C;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Stream;
import jnr.ffi.Platform;

/** System calls on the files below a directory. In its strings, a character stands for a byte. */
public final class Posix {
  public static final int RDONLY = 0;
  public static final int WRONLY = 1;
  public static final int RDWR = 2;
  public static final int CREAT = 0100;
  public static final int EXCL = 0200;
  public static final int TRUNC = 01000;
  public static final int APPEND = 02000;
  public static final int NOFOLLOW =
      Platform.getNativePlatform().getCPU() == Platform.CPU.AARCH64 ? 0100000 : 0400000;
  public static final int PATH = 010000000;
  public static final int NOREPLACE = 1;
  public static final int EXCHANGE = 2;
  public static final int KEEP_SIZE = 1;
  public static final int PUNCH_HOLE = 2;
  public static final int ZERO_RANGE = 0x10;
  public static final long OMIT = (1 << 30) - 2;

  private static final int AT_FDCWD = -100;
  private static final int AT_NOFOLLOW = 0x100;
  private static final int AT_REMOVEDIR = 0x200;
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

  private final int base;
  private final String root;

  public Posix(Path root) {
    this(AT_FDCWD, new String(root.toString().getBytes(UTF_8), ISO_8859_1));
  }

  /** Calls that take a directory's descriptor get {@code base}; the others go by {@code root}. */
  Posix(int base, String root) {
    this.base = base;
    this.root = root;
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
    return new Descriptor((int) check(C.openat(base, path(name), flags | CLOEXEC, mode)));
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
      return directory.entries();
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
    return stat(base, path(name), AT_NOFOLLOW);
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
    check(C.mkdirat(base, path(name), 0755));
  }

  public void mknod(String name, int mode, long device) {
    check(C.mknodat(base, path(name), mode, device));
  }

  public void symlink(String target, String name) {
    check(C.symlinkat(string(target), base, path(name)));
  }

  public String readlink(String name) {
    byte[] target = new byte[8192];
    return text(target, C.readlinkat(base, path(name), target, target.length));
  }

  public void link(String existing, String name) {
    link(existing, this, name);
  }

  public void link(String existing, Posix target, String name) {
    check(C.linkat(base, path(existing), target.base, target.path(name), 0));
  }

  public void unlink(String name) {
    check(C.unlinkat(base, path(name), 0));
  }

  public void rmdir(String name) {
    check(C.unlinkat(base, path(name), AT_REMOVEDIR));
  }

  public void rename(String from, String to, int flags) {
    rename(from, this, to, flags);
  }

  public void rename(String from, Posix target, String to, int flags) {
    check(C.renameat2(base, path(from), target.base, target.path(to), flags));
  }

  public void truncate(String name, long size) {
    check(C.truncate(fullPath(name), size));
  }

  public void chmod(String name, int mode) {
    check(C.fchmodat(base, path(name), mode, 0));
  }

  public void chown(String name, int uid, int gid) {
    check(C.fchownat(base, path(name), uid, gid, AT_NOFOLLOW));
  }

  /** The seconds and nanoseconds of the access time, and then of the modification time. */
  public void utimes(String name, long... times) {
    check(C.utimensat(base, path(name), times, AT_NOFOLLOW));
  }

  public void setxattr(String name, String key, String value, int flags) {
    check(C.lsetxattr(fullPath(name), string(key), string(value), value.length(), flags));
  }

  public String getxattr(String name, String key, int room) {
    byte[] value = new byte[room];
    long length = C.lgetxattr(fullPath(name), string(key), value, room);
    return room == 0 ? check(length) + " bytes" : text(value, length);
  }

  public List<String> listxattr(String name) {
    byte[] names = new byte[65_536];
    return Stream.of(text(names, C.llistxattr(fullPath(name), names, names.length)).split("\0"))
        .filter(key -> !key.isEmpty())
        .sorted()
        .toList();
  }

  public void removexattr(String name, String key) {
    check(C.lremovexattr(fullPath(name), string(key)));
  }

  static String text(byte[] bytes, long length) {
    return new String(bytes, 0, (int) check(length), ISO_8859_1);
  }

  private byte[] path(String name) {
    return base == AT_FDCWD ? fullPath(name) : string(name.isEmpty() ? "." : name);
  }

  private byte[] fullPath(String name) {
    return string(root + "/" + name);
  }

  static byte[] string(String text) {
    return (text + "\0").getBytes(ISO_8859_1);
  }
}
