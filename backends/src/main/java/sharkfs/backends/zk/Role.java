package sharkfs.backends.zk;

/** What a credential allows. Stored by name. */
public enum Role {
  OWNER,
  WRITER,
  READER,
  REVOKED;

  public boolean mayWrite() {
    return this == OWNER || this == WRITER;
  }
}
