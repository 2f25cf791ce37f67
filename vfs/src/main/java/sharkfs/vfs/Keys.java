package sharkfs.vfs;

import java.io.IOException;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Records;
import sharkfs.vfs.codec.Encoder;

/** Where things are in the catalog. The rows of an inode form one group, under its number. */
final class Keys {
  static final int INODE = 0;
  static final int LINK = 1;
  static final int XATTR = 2;
  static final int NAME = 3;
  static final int LISTING = 4;

  /** Holds the lowest inode number that no node has reserved. */
  static final Key NEXT_INODE = Key.of(0, 0);

  private Keys() {}

  /** If not, it is the volume's own bookkeeping, which a restore leaves as it is. */
  static boolean isOfInode(Key key) {
    return key.group() > 0 && key.group() < InodeNumbers.LIMIT;
  }

  static Key inode(long inode) {
    return Key.of(inode, INODE);
  }

  /** Leads back from an inode to an entry that names it. */
  static Key link(long inode, long directory, long cookie) {
    return Key.of(inode, LINK, new Encoder().varint(directory).varint(cookie).toBytes());
  }

  static Key xattr(long inode, byte[] name, int part) {
    return Key.of(inode, XATTR, new Encoder().raw(name).u8(0).u8(part).toBytes());
  }

  static Key name(long directory, Name name) {
    return Key.of(directory, NAME, name.bytes());
  }

  /** Complemented, so that the newest entry sorts first. */
  static Key listing(long directory, long cookie) {
    return Key.of(directory, LISTING, new Encoder().u64(~cookie).toBytes());
  }

  static Cursor scan(Records records, long inode, int kind) throws IOException {
    return records.scan(Key.of(inode, kind), Key.of(inode, kind + 1));
  }

  static Cursor scanAll(Records records, long inode) throws IOException {
    return records.scan(Key.of(inode, 0), Key.of(inode, 0xff));
  }
}
