package sharkfs.vfs.inode;

import java.io.IOException;
import java.util.List;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Transaction;

/**
 * Files that have no name, and stay in the catalog while a node has their lease, so that others
 * which have them open see its writes. Without a lease, each node has only its own retained copy.
 */
public final class Orphans {
  private Orphans() {}

  /** The file must have no links, and a lease. */
  public static void save(Transaction transaction, Inode file) {
    file.save(transaction);
    transaction.put(CatalogKeys.sharing(file.number, CatalogKeys.ORPHAN), new byte[0]);
  }

  /** Puts a deleted file back, from the rows that a node has retained. */
  public static void readmit(
      Transaction transaction, CatalogReader retained, long number, long lease) throws IOException {
    Cursor rows = CatalogKeys.scanAll(retained, number);
    for (Row row = rows.next(); row != null; row = rows.next()) {
      transaction.put(row.key(), row.value());
    }
    Inode file = Inode.load(transaction, number);
    file.lease = lease;
    save(transaction, file);
  }

  public static void delete(Transaction transaction, long number) throws IOException {
    Namespace.deleteRows(transaction, number);
    transaction.remove(CatalogKeys.sharing(number, CatalogKeys.ORPHAN));
  }

  /** Takes an inode off the list, unless it is an orphan. Returns whether it did. */
  public static boolean unlist(Transaction transaction, long number) throws IOException {
    Inode file = Inode.find(transaction, number);
    boolean wrong = file == null || file.links > 0;
    if (wrong) {
      transaction.remove(CatalogKeys.sharing(number, CatalogKeys.ORPHAN));
    }
    return wrong;
  }

  /** After a restore, some may not exist, or have names again. */
  public static List<Long> list(CatalogReader catalog) throws IOException {
    return CatalogKeys.sharedAs(catalog, CatalogKeys.ORPHAN);
  }
}
