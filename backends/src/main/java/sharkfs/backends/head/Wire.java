package sharkfs.backends.head;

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

  static final int OK = 0;
  static final int FAILED = 1;
  static final int REFUSED = 2;
  static final int MISSING = 3;

  /** The backend is taking unusually long. The real status follows. */
  static final int SLOW = 4;

  static final int MAX_NAME = 128;
  static final int MAX_CREDENTIAL = 64 << 10;

  private Wire() {}
}
