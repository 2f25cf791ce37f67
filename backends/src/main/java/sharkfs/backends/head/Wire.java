package sharkfs.backends.head;

import java.io.IOException;
import sharkfs.backends.AwayException;
import sharkfs.backends.FullException;
import sharkfs.backends.NoSuchObjectException;

/** The origin protocol's numbers. Each request gets a status, and then its answer or a message. */
final class Wire {
  /** "SHK" and the protocol's version. No ZooKeeper message is this long. */
  static final int MAGIC = 0x53484b01;

  static final int HELLO = 1;
  static final int PUBLIC_CREDENTIAL = 2;
  static final int GET = 3;
  static final int PUT = 4;
  static final int SPACE = 5;
  static final int DELETE = 6;
  static final int LIST = 7;
  static final int INTRODUCE = 8;

  static final int OK = 0;
  static final int FAILED = 1;
  static final int REFUSED = 2;
  static final int MISSING = 3;

  /** The backend is taking unusually long. The real status follows. */
  static final int SLOW = 4;

  static final int FULL = 5;
  static final int AWAY = 6;

  static final int MAX_NAME = 128;
  static final int MAX_MESSAGE = 4096;
  static final int MAX_CREDENTIAL = 64 << 10;

  private Wire() {}

  static int statusOf(IOException fault) {
    if (fault instanceof NoSuchObjectException) {
      return MISSING;
    }
    return fault instanceof FullException ? FULL : fault instanceof AwayException ? AWAY : FAILED;
  }
}
