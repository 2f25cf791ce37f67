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

  static final int OK = 0;
  static final int FAILED = 1;
  static final int REFUSED = 2;

  static final int MAX_OBJECT = 64 << 20;
  static final int MAX_CREDENTIAL = 64 << 10;

  private Wire() {}
}
