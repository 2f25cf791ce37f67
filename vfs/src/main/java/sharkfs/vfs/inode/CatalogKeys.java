package sharkfs.vfs.inode;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.codec.Encoder;

/** Where things are in the catalog. The rows of an inode form one group, under its number. */
public final class CatalogKeys {
  public static final int INODE = 0;
  public static final int LINK = 1;
  public static final int XATTR = 2;
  public static final int NAME = 3;
  public static final int LISTING = 4;

  /** Holds the lowest inode number that no node has reserved. */
  public static final Key NEXT_INODE = Key.of(0, 0);

  /** The rows that say how nodes are sharing an inode are in the group of its number plus this. */
  private static final long SHARING = 1L << 61;

  /**
   * The row that says to whom a directory is delegated is in the group of its number plus this.
   * Others set marks without ending a delegation, so those must be in another group.
   */
  private static final long DELEGATIONS = 1L << 60;

  /** A node's row is in one of the groups from here on, which it seldom shares. */
  private static final long LOG_POSITIONS = 1L << 59;

  public static final int MARK = 0;
  public static final int ORPHAN = 1;

  private CatalogKeys() {}

  /** Apart from the inode's own rows, so that snapshots, restores and imports take no notice. */
  public static Key sharing(long inode, int kind) {
    return Key.of(SHARING + inode, kind);
  }

  /** The inodes that have a sharing row of one kind. */
  public static List<Long> sharedAs(CatalogReader catalog, int kind) throws IOException {
    List<Long> inodes = new ArrayList<>();
    Cursor rows = catalog.scan(sharing(0, 0), sharing(InodeNumbers.LIMIT, 0));
    for (Row row = rows.next(); row != null; row = rows.next()) {
      if (row.key().kind() == kind) {
        inodes.add(row.key().group() - SHARING);
      }
    }
    return inodes;
  }

  public static Key delegation(long directory) {
    return Key.of(DELEGATIONS + directory, 0);
  }

  public static Cursor delegations(CatalogReader catalog) throws IOException {
    return catalog.scan(delegation(0), delegation(InodeNumbers.LIMIT));
  }

  public static long directoryOf(Key delegation) {
    return delegation.group() - DELEGATIONS;
  }

  /** Holds the id of the last of a node's deferred changes to have been committed. */
  public static Key logPosition(long node) {
    return Key.of(LOG_POSITIONS + node % InodeNumbers.LIMIT, 0, new Encoder().u64(node).toBytes());
  }

  /** If not, it is the volume's own bookkeeping, which a restore leaves as it is. */
  public static boolean isOfInode(Key key) {
    return isInode(key.group());
  }

  public static boolean isInode(long group) {
    return group > 0 && group < InodeNumbers.LIMIT;
  }

  public static Key inode(long inode) {
    return Key.of(inode, INODE);
  }

  /** Leads back from an inode to an entry that names it. */
  public static Key link(long inode, long directory, long cookie) {
    return Key.of(inode, LINK, new Encoder().varint(directory).varint(cookie).toBytes());
  }

  public static Key xattr(long inode, byte[] name, int part) {
    return Key.of(inode, XATTR, new Encoder().raw(name).u8(0).u8(part).toBytes());
  }

  public static Key name(long directory, Name name) {
    return Key.of(directory, NAME, name.bytes());
  }

  /** Complemented, so that the newest entry sorts first. */
  public static Key listing(long directory, long cookie) {
    return Key.of(directory, LISTING, new Encoder().u64(~cookie).toBytes());
  }

  public static Cursor scan(CatalogReader catalog, long inode, int kind) throws IOException {
    return catalog.scan(Key.of(inode, kind), Key.of(inode, kind + 1));
  }

  public static Cursor scanAll(CatalogReader catalog, long inode) throws IOException {
    return catalog.scan(Key.of(inode, 0), Key.of(inode, 0xff));
  }
}
