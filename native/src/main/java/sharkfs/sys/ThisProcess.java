package sharkfs.sys;

import java.nio.file.Path;

/** The running process. */
public final class ThisProcess {
  private static final int APPEND_OR_CREATE = 01 | 0100 | 02000;

  private ThisProcess() {}

  public static int uid() {
    return LibC.C.geteuid();
  }

  /** The size of the kernel's pages. */
  public static int pageBytes() {
    return LibC.C.getpagesize();
  }

  public static int gid() {
    return LibC.C.getegid();
  }

  /** Leaves the terminal's session, so that neither Ctrl-C nor logging out reaches the process. */
  public static void startSession() throws SystemCallException {
    NativeCalls.check(LibC.C.setsid(), "cannot start a session");
  }

  /** Sends what the JVM itself prints to a file from now on. */
  public static void redirectOutput(Path file) throws SystemCallException {
    int fd =
        NativeCalls.check(
            LibC.C.open(NativeCalls.string(file), APPEND_OR_CREATE, 0600), file.toString());
    LibC.C.dup2(fd, 1);
    LibC.C.dup2(fd, 2);
    LibC.C.close(fd);
  }
}
