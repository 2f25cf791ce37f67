package sharkfs.vfs.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.journal.Journal;

/**
 * Reads and changes an inode's rows wherever they are: in the catalog, or in its {@link
 * RetainedInode}.
 */
public final class InodeStore {
  private final Journal journal;
  private final KernelInodes kernelInodes;

  public InodeStore(Journal journal, KernelInodes kernelInodes) {
    this.journal = journal;
    this.kernelInodes = kernelInodes;
  }

  public CatalogReader catalogOf(long inode) throws IOException {
    // In this order, since the inode is retained before the view that lacks it appears.
    CatalogReader view = journal.view();
    RetainedInode retained = kernelInodes.retained(inode);
    return retained == null ? view : retained.asCatalog();
  }

  public boolean isRetained(long inode) {
    return kernelInodes.retained(inode) != null;
  }

  /** Whether it has been deleted, and no other node has it open. */
  public boolean isPrivate(long inode) {
    RetainedInode retained = kernelInodes.retained(inode);
    return retained != null && retained.isPrivate();
  }

  public @Nullable Inode find(long inode) throws IOException {
    return Inode.find(catalogOf(inode), inode);
  }

  public Inode load(long inode) throws IOException {
    return Inode.load(catalogOf(inode), inode);
  }

  /** The body must begin by loading the inode, and keep to its rows. */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T update(long inode, Transaction.Body<T> body)
      throws IOException {
    return update(inode, body, () -> journal.commit(body));
  }

  /** The same, with another way of making the change in the catalog. */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T update(
      long inode, Transaction.Body<T> body, InodeLocks.Work<T> inCatalog) throws IOException {
    RetainedInode retained = kernelInodes.retained(inode);
    if (retained == null) {
      try {
        return inCatalog.run();
      } catch (FsException e) {
        retained = kernelInodes.retained(inode);
        if (retained == null || e.errno() != Errno.ESTALE) {
          throw e;
        }
      }
    }
    return retained.update(body);
  }
}
