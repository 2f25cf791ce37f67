package sharkfs.vfs.callback;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.inode.CatalogKeys;

/**
 * A row of the catalog which says that an inode is changing. No node but its owner caches the
 * inode's attributes, and the others catch up with the journal before they say anything of it.
 *
 * @param id tells it from earlier and later marks on the same inode
 * @param owner zero once a second node has wanted to change the inode: it is then contended
 * @param drops what else may not be cached, as in a {@link Callback}
 */
record Mark(long id, long owner, int drops) {
  private static final int FORMAT = 1;

  static @Nullable Mark find(CatalogReader catalog, long inode) throws IOException {
    byte[] row = catalog.get(keyOf(inode));
    if (row == null) {
      return null;
    }
    Decoder in = new Decoder("a mark", row);
    in.expectFormat(FORMAT);
    return new Mark(in.u64(), in.varint(), in.u8());
  }

  static Key keyOf(long inode) {
    return CatalogKeys.sharing(inode, CatalogKeys.MARK);
  }

  void save(Transaction transaction, long inode) {
    transaction.put(
        keyOf(inode), new Encoder().u8(FORMAT).u64(id).varint(owner).u8(drops).toBytes());
  }

  boolean forbids(int any) {
    return (drops & any) != 0;
  }
}
