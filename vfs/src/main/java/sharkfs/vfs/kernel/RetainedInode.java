package sharkfs.vfs.kernel;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.EditLayer;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.manifest.Content;

/**
 * The rows that an inode had when it was deleted or rewritten while the kernel referred to it. They
 * exist in memory only, so a crash leaves nothing to clean up.
 */
public final class RetainedInode {
  private static final int MAX_NAMES = 16;

  private final long inode;
  private volatile boolean isPrivate;
  private @Nullable CatalogReader lastSeenIn;
  private EditLayer rows = EditLayer.EMPTY;
  private List<Directories.Link> lastNames = List.of();

  RetainedInode(long inode, CatalogReader lastSeenIn) {
    this.inode = inode;
    this.lastSeenIn = lastSeenIn;
  }

  /** Whether it is known that no other node has the file open. */
  public boolean isPrivate() {
    return isPrivate;
  }

  public void markPrivate() {
    isPrivate = true;
  }

  /** The first call copies the rows, and lets go of the state that they came from. */
  public synchronized CatalogReader asCatalog() throws IOException {
    if (lastSeenIn != null) {
      Transaction copy = new Transaction(CatalogReader.NONE);
      Cursor xattrs = CatalogKeys.scan(lastSeenIn, inode, CatalogKeys.XATTR);
      for (Row row = xattrs.next(); row != null; row = xattrs.next()) {
        copy.put(row.key(), row.value());
      }
      Inode unlinked = Inode.load(lastSeenIn, inode);
      unlinked.links = 0;
      unlinked.lease = 0;
      unlinked.save(copy);
      lastNames = namesIn(lastSeenIn);
      rows = copy.edits();
      lastSeenIn = null;
    }
    return rows.over(CatalogReader.NONE);
  }

  private List<Directories.Link> namesIn(CatalogReader catalog) {
    try {
      return Directories.linksOf(catalog, inode, MAX_NAMES);
    } catch (IOException e) {
      return List.of(); // They only serve to free space sooner.
    }
  }

  /** Some of the names that it had then. */
  public synchronized List<Directories.Link> lastNames() throws IOException {
    asCatalog();
    return lastNames;
  }

  public Content content() throws IOException {
    return Inode.load(asCatalog(), inode).content;
  }

  public synchronized <T extends @Nullable Object> T update(Transaction.Body<T> body)
      throws IOException {
    Transaction transaction = new Transaction(asCatalog());
    T result = body.run(transaction);
    rows = rows.with(transaction.edits().edits());
    return result;
  }
}
