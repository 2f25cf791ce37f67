package sharkfs.sys;

import java.io.IOException;

/** A system call failed. */
public final class SystemCallException extends IOException {
  public static final int EPERM = 1;
  public static final int ENOENT = 2;
  public static final int EINTR = 4;
  public static final int EAGAIN = 11;
  public static final int EACCES = 13;
  public static final int EBUSY = 16;
  public static final int ENODEV = 19;
  public static final int ECONNABORTED = 103;

  private final int errno;

  SystemCallException(String doing, int errno) {
    super(doing + ": " + LibC.C.strerror(errno));
    this.errno = errno;
  }

  public int errno() {
    return errno;
  }
}
