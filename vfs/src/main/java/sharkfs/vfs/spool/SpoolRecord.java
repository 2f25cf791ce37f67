package sharkfs.vfs.spool;

import java.time.Instant;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.manifest.Content;

/** What a record of the spool says. */
public sealed interface SpoolRecord {
  /** What the records of a {@link Deferred} change are kept under, in place of an inode. */
  long NO_INODE = 0;

  long inode();

  /** The version that the file has afterwards. */
  long version();

  /** A file's committed content, from which it can be rebuilt if another node replaces that. */
  record Base(long inode, long version, Content content) implements SpoolRecord {}

  /**
   * One change to a file. The range from {@code from} to {@code to} becomes the record's data or,
   * if it has none, a hole.
   *
   * @param previous the version that the change applies to
   * @param size the file's size afterwards
   */
  record Change(
      long inode, long version, long previous, long from, long to, long size, AttributePatch patch)
      implements SpoolRecord {}

  /**
   * A change of names or attributes that has not been committed. A node's are a chain.
   *
   * @param version its id
   * @param previous the id of the one before it, or zero
   */
  @SuppressWarnings("ArrayRecordComponent")
  record Deferred(long version, long previous, long node, Instant time, byte[] change)
      implements SpoolRecord {
    @Override
    public long inode() {
      return NO_INODE;
    }
  }

  default byte[] encode() {
    Encoder out = new Encoder().varint(inode()).u64(version());
    if (this instanceof Change change) {
      out.u8(1).u64(change.previous()).varint(change.from()).varint(change.to());
      change.patch().encode(out.varint(change.size()));
    } else if (this instanceof Deferred deferred) {
      out.u8(2).u64(deferred.previous()).varint(deferred.node()).time(deferred.time());
      out.bytes(deferred.change());
    } else {
      ((Base) this).content().encode(out.u8(0));
    }
    return out.toBytes();
  }

  static SpoolRecord decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("a spool record", bytes);
    long inode = in.varint();
    long version = in.u64();
    int kind = in.u8();
    if ((kind == 2) != (inode == NO_INODE)) {
      throw in.damaged("its kind does not go with its inode");
    } else if (kind == 2) {
      return new Deferred(version, in.u64(), in.varint(), in.time(), in.bytes());
    }
    return kind == 0
        ? new Base(inode, version, Content.decode(in))
        : new Change(
            inode,
            version,
            in.u64(),
            in.varint(),
            in.varint(),
            in.varint(),
            AttributePatch.decode(in));
  }
}
