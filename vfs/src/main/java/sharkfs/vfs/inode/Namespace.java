package sharkfs.vfs.inode;

import java.io.IOException;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.manifest.Content;

/** The calls that change names, each as part of one transaction at one instant. */
public final class Namespace {
  private static final int MAX_LINKS = 65_000;
  private static final int MAX_TARGET = 4095;

  /** Chooses among the leased files that lose their last name; see {@link Orphans}. */
  public interface OrphanPolicy {
    boolean keeps(Inode file) throws IOException;
  }

  private final Transaction transaction;
  private final Instant now;
  private final OrphanPolicy policy;

  public Namespace(Transaction transaction, Instant now) {
    this(transaction, now, file -> false);
  }

  public Namespace(Transaction transaction, Instant now, OrphanPolicy policy) {
    this.policy = policy;
    this.transaction = transaction;
    this.now = now;
  }

  public void createRoot(int uid, int gid) {
    Inode root = new Inode(Inode.ROOT, Mode.DIRECTORY | 0755, now);
    root.uid = uid;
    root.gid = gid;
    root.links = 2;
    root.parent = Inode.ROOT;
    root.save(transaction);
  }

  public Inode create(long parent, Name name, long number, NewFile file) throws IOException {
    if (!Mode.hasKnownType(file.mode())) {
      throw Errno.EINVAL.exception();
    }
    if (file.target().length > MAX_TARGET) {
      throw Errno.ENAMETOOLONG.exception();
    }
    Inode directory = directory(parent);
    requireVacant(parent, name);
    Inode inode = new Inode(number, file.mode() & (Mode.TYPE | Mode.PERMISSIONS), now);
    inode.uid = file.uid();
    inode.gid = file.gid();
    inode.device = file.device();
    inode.content = new Content.Inline(file.target());
    inode.links = inode.isDirectory() ? 2 : 1;
    if ((directory.mode & Mode.SETGID) != 0) {
      inode.gid = directory.gid;
      inode.mode |= inode.isDirectory() ? Mode.SETGID : 0;
    }
    attach(parent, name, inode, null);
    return inode;
  }

  public Inode link(long number, long parent, Name name) throws IOException {
    directory(parent);
    requireVacant(parent, name);
    Inode inode = Inode.find(transaction, number);
    if (inode == null || inode.links == 0) {
      throw Errno.ENOENT.exception();
    } else if (inode.isDirectory()) {
      throw Errno.EPERM.exception();
    } else if (inode.links >= MAX_LINKS) {
      throw Errno.EMLINK.exception();
    }
    inode.links++;
    attach(parent, name, inode, null);
    return inode;
  }

  /** Gives a directory that was built aside its first name. */
  public Inode adopt(long parent, Name name, long number) throws IOException {
    requireVacant(parent, name);
    Inode inode = Inode.load(transaction, number);
    attach(parent, name, inode, null);
    return inode;
  }

  /** {@code rmdir} if {@code directory} is set, and otherwise {@code unlink}. */
  public void remove(long parent, Name name, boolean directory) throws IOException {
    DirectoryEntry entry = Directories.require(transaction, parent, name);
    checkRemovable(entry, directory);
    detach(parent, entry);
    dropLink(entry.inode());
  }

  public void rename(long fromParent, Name fromName, long toParent, Name toName, RenameMode mode)
      throws IOException {
    DirectoryEntry source = Directories.require(transaction, fromParent, fromName);
    directory(toParent);
    DirectoryEntry target = Directories.find(transaction, toParent, toName);
    if (target == null && mode == RenameMode.EXCHANGE) {
      throw Errno.ENOENT.exception();
    } else if (target != null && mode == RenameMode.NO_REPLACE) {
      throw Errno.EEXIST.exception();
    } else if (target != null && target.inode() == source.inode()) {
      return;
    }
    if (fromParent != toParent) {
      requireOutside(source, toParent);
    }
    if (target != null && mode == RenameMode.REPLACE) {
      checkRemovable(target, source.isDirectory());
    } else if (target != null && fromParent != toParent) {
      requireOutside(target, fromParent);
    }
    detach(fromParent, source);
    if (target != null) {
      detach(toParent, target);
      if (mode == RenameMode.EXCHANGE) {
        attach(fromParent, fromName, Inode.load(transaction, target.inode()), source);
      } else {
        dropLink(target.inode());
      }
    }
    attach(toParent, toName, Inode.load(transaction, source.inode()), target);
  }

  /** Names an inode and saves it. A name that is being reused keeps its place in listings. */
  private void attach(long parent, Name name, Inode inode, @Nullable DirectoryEntry former)
      throws IOException {
    Inode directory = directory(parent);
    long cookie = former == null ? directory.nextCookie++ : former.cookie();
    Directories.put(
        transaction, parent, new DirectoryEntry(name, inode.number, inode.type(), cookie));
    directory.links += inode.isDirectory() ? 1 : 0;
    saveModified(directory);
    inode.parent = parent;
    inode.ctime = now;
    inode.save(transaction);
  }

  private void detach(long parent, DirectoryEntry entry) throws IOException {
    Inode directory = directory(parent);
    Directories.remove(transaction, parent, entry);
    directory.links -= entry.isDirectory() ? 1 : 0;
    saveModified(directory);
  }

  private void dropLink(long number) throws IOException {
    Inode inode = Inode.load(transaction, number);
    if (!inode.isDirectory() && --inode.links > 0) {
      inode.ctime = now;
      inode.save(transaction);
    } else if (inode.lease != 0 && policy.keeps(inode)) {
      inode.ctime = now;
      Orphans.save(transaction, inode);
    } else {
      deleteRows(transaction, number);
    }
  }

  static void deleteRows(Transaction transaction, long number) throws IOException {
    Cursor rows = CatalogKeys.scanAll(transaction, number);
    for (Row row = rows.next(); row != null; row = rows.next()) {
      transaction.remove(row.key());
    }
  }

  private void saveModified(Inode directory) {
    directory.mtime = now;
    directory.ctime = now;
    directory.save(transaction);
  }

  private void checkRemovable(DirectoryEntry entry, boolean asDirectory) throws IOException {
    if (entry.isDirectory() != asDirectory) {
      throw (asDirectory ? Errno.ENOTDIR : Errno.EISDIR).exception();
    }
    if (asDirectory && !Directories.isEmpty(transaction, entry.inode())) {
      throw Errno.ENOTEMPTY.exception();
    }
  }

  /** Reading the ancestors makes this conflict with any rename that could close a cycle. */
  private void requireOutside(DirectoryEntry moved, long destination) throws IOException {
    for (long at = destination;
        moved.isDirectory() && at != Inode.ROOT;
        at = directory(at).parent) {
      if (at == moved.inode()) {
        throw Errno.EINVAL.exception();
      }
    }
  }

  private void requireVacant(long parent, Name name) throws IOException {
    if (Directories.find(transaction, parent, name) != null) {
      throw Errno.EEXIST.exception();
    }
  }

  private Inode directory(long number) throws IOException {
    Inode inode = Inode.find(transaction, number);
    if (inode == null || !inode.isDirectory()) {
      throw (inode == null ? Errno.ENOENT : Errno.ENOTDIR).exception();
    }
    return inode;
  }
}
