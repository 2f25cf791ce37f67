package sharkfs.vfs.callback;

import java.io.IOException;
import java.util.List;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;

/**
 * The numbers in which an interest is expressed. A directory's scope covers the directory, its
 * missing names, and all that it names but other directories. A file's own scope is for nodes that
 * have it open while it loses a name.
 */
final class Scopes {
  /** The list of snapshots. */
  static final long SNAPSHOTS = 0;

  /** Stands for every scope. */
  static final long ANY = -1;

  /** A file with more names concerns every node that has any interest. */
  private static final int MAX_PARENTS = 64;

  private Scopes() {}

  static long ofOpenFile(long inode) {
    return InodeNumbers.LIMIT + inode;
  }

  /** Those under which another node may be caching the inode. */
  static List<Long> of(CatalogReader catalog, Inode inode) throws IOException {
    if (inode.isDirectory()) {
      return List.of(inode.number);
    }
    List<Long> scopes = Directories.parentsOf(catalog, inode.number, MAX_PARENTS + 1);
    scopes.add(scopes.size() > MAX_PARENTS ? ANY : ofOpenFile(inode.number));
    return scopes;
  }
}
