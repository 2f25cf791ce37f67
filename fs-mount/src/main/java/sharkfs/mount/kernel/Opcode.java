package sharkfs.mount.kernel;

import java.util.Arrays;
import java.util.Locale;

/** The requests that the driver serves. The kernel does without, or emulates, the others. */
enum Opcode {
  LOOKUP(1),
  FORGET(2),
  GETATTR(3),
  SETATTR(4, Kind.COMMIT),
  READLINK(5),
  SYMLINK(6, Kind.COMMIT),
  MKNOD(8, Kind.COMMIT),
  MKDIR(9, Kind.COMMIT),
  UNLINK(10, Kind.COMMIT),
  RMDIR(11, Kind.COMMIT),
  RENAME(12, Kind.COMMIT),
  LINK(13, Kind.COMMIT),
  OPEN(14),
  READ(15),
  WRITE(16, Kind.ORDERED),
  STATFS(17),
  RELEASE(18, Kind.ORDERED),
  FSYNC(20, Kind.ORDERED),
  SETXATTR(21, Kind.COMMIT),
  GETXATTR(22),
  LISTXATTR(23),
  REMOVEXATTR(24, Kind.COMMIT),
  FLUSH(25, Kind.ORDERED),
  INIT(26),
  OPENDIR(27),
  READDIR(28),
  RELEASEDIR(29),
  FSYNCDIR(30, Kind.ORDERED),
  GETLK(31),
  SETLK(32, Kind.COMMIT),
  SETLKW(33, Kind.COMMIT),
  CREATE(35, Kind.COMMIT),
  INTERRUPT(36),
  DESTROY(38),
  BATCH_FORGET(42),
  FALLOCATE(43, Kind.ORDERED),
  READDIRPLUS(44),
  RENAME2(45, Kind.COMMIT),
  LSEEK(46),
  COPY_FILE_RANGE(47, Kind.COMMIT),
  OTHER(0);

  /** What it means to stop waiting for a request. */
  enum Kind {
    /** It changes nothing. */
    QUERY,
    /** It must follow earlier changes, and is either undone or harmless when it is done late. */
    ORDERED,
    /** It may take effect all the same. */
    COMMIT
  }

  private static final Opcode[] BY_CODE = new Opcode[64];

  static {
    Arrays.fill(BY_CODE, OTHER);
    for (Opcode opcode : values()) {
      BY_CODE[opcode.code] = opcode;
    }
  }

  private final int code;
  private final Kind kind;
  private final String label = name().toLowerCase(Locale.ROOT);

  Opcode(int code) {
    this(code, Kind.QUERY);
  }

  Opcode(int code, Kind kind) {
    this.code = code;
    this.kind = kind;
  }

  Kind kind() {
    return kind;
  }

  String label() {
    return label;
  }

  /** Whether a process waits for the reply. */
  boolean isAwaited() {
    return hasReply() && this != RELEASE;
  }

  static Opcode of(int code) {
    return code >= 0 && code < BY_CODE.length ? BY_CODE[code] : OTHER;
  }

  boolean hasReply() {
    return this != FORGET && this != BATCH_FORGET && this != INTERRUPT;
  }
}
