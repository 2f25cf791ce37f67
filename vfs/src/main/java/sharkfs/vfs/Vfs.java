package sharkfs.vfs;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.Backend;
import sharkfs.vfs.catalog.Records;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.spool.Draft;

/**
 * What drivers call. Every call that returns attributes for a name gives the caller a reference to
 * the node, which keeps it usable after it is deleted, until {@link #forget}.
 */
public final class Vfs {
  public static final long ROOT = Inode.ROOT;

  /** What {@code statfs} reports. */
  public record Usage(long totalBytes, long freeBytes, long totalInodes, long freeInodes) {}

  private static final Name DOT = new Name(new byte[] {'.'});
  private static final Name DOT_DOT = new Name(new byte[] {'.', '.'});

  private final Parts parts;
  private final FileIo files;
  private final XattrCalls xattrs;

  Vfs(Parts parts) {
    this.parts = parts;
    files = new FileIo(parts);
    xattrs = new XattrCalls(parts);
  }

  public FileIo files() {
    return files;
  }

  public XattrCalls xattrs() {
    return xattrs;
  }

  public void attach(KernelCaches kernel) {
    parts.kernel = kernel;
  }

  /** Returns null if there is no such name. */
  public @Nullable Attributes lookup(long parent, Name name) throws IOException {
    while (true) {
      DirectoryEntry entry = Directories.find(parts.journal.view(), parent, name);
      Attributes found = entry == null ? null : retain(entry.inode());
      if (found != null || entry == null) {
        return found;
      } else if (entry.equals(Directories.find(parts.journal.view(), parent, name))) {
        throw new FormatException("the catalog is damaged: " + name + " has no inode");
      }
    }
  }

  /** Takes a reference to an inode that a listing named; null if it has been deleted since. */
  public @Nullable Attributes retain(long inode) throws IOException {
    parts.nodes.retain(inode);
    Attributes found = null;
    try {
      Draft draft = parts.drafts.find(inode);
      Inode row = Inode.find(parts.journal.view(), inode);
      found = row == null ? null : row.attributes(inode, draft);
      return found;
    } finally {
      if (found == null) {
        parts.nodes.forget(inode, 1);
      }
    }
  }

  public void forget(long node, long references) {
    parts.nodes.forget(node, references);
  }

  /** Lists the entries after the one with the given cookie, or from the start for zero. */
  public void readdir(long node, long after, DirectoryEntry.Visitor visitor) throws IOException {
    Records records = parts.inodes.recordsOf(node);
    Inode directory = Inode.load(records, node);
    if (!directory.isDirectory()) {
      throw Errno.ENOTDIR.exception();
    }
    for (DirectoryEntry dot :
        List.of(
            new DirectoryEntry(DOT, node, Mode.DIRECTORY, Directories.DOT_COOKIE),
            new DirectoryEntry(
                DOT_DOT, directory.parent, Mode.DIRECTORY, Directories.DOT_DOT_COOKIE))) {
      if (after < dot.cookie() && !visitor.visit(dot)) {
        return;
      }
    }
    Directories.list(
        records, node, after < Directories.FIRST_COOKIE ? Long.MAX_VALUE : after, visitor);
  }

  public byte[] readlink(long node) throws IOException {
    Inode inode = parts.inodes.load(node);
    if (inode.type() == Mode.SYMLINK && inode.content instanceof Content.Inline target) {
      return target.bytes();
    }
    throw Errno.EINVAL.exception();
  }

  /** {@code creat}, {@code mkdir}, {@code mknod} and {@code symlink}. */
  public Attributes create(long parent, Name name, NewFile file) throws IOException {
    long number = parts.gate.pass(parts.numbers::next);
    return commitRetaining(
        number, transaction -> namespace(transaction).create(parent, name, number, file));
  }

  public Attributes link(long node, long parent, Name name) throws IOException {
    return commitRetaining(node, transaction -> namespace(transaction).link(node, parent, name));
  }

  public void unlink(long parent, Name name) throws IOException {
    remove(parent, name, false);
  }

  public void rmdir(long parent, Name name) throws IOException {
    remove(parent, name, true);
  }

  /** A file that takes the place of another is committed first, so the name is never left empty. */
  public void rename(long fromParent, Name fromName, long toParent, Name toName, RenameMode mode)
      throws IOException {
    Set<Long> flushed = new HashSet<>();
    List<DirectoryEntry> moved = new ArrayList<>();
    Transaction.Body<List<Long>> attempt =
        transaction -> {
          DirectoryEntry target = Directories.find(transaction, toParent, toName);
          moved.clear();
          moved.add(Directories.require(transaction, fromParent, fromName));
          if (target != null && mode == RenameMode.EXCHANGE) {
            moved.add(target);
          }
          List<Long> dirty =
              moved.stream()
                  .map(DirectoryEntry::inode)
                  .filter(inode -> target != null && mode != RenameMode.NO_REPLACE)
                  .filter(inode -> !flushed.contains(inode) && parts.drafts.find(inode) != null)
                  .toList();
          if (dirty.isEmpty()) {
            namespace(transaction).rename(fromParent, fromName, toParent, toName, mode);
          }
          return dirty;
        };
    for (List<Long> dirty = commit(attempt); !dirty.isEmpty(); dirty = commit(attempt)) {
      for (long inode : dirty) {
        parts.flusher.flush(inode);
        flushed.add(inode);
      }
    }
    for (DirectoryEntry entry : moved) {
      if (entry.isDirectory() && fromParent != toParent) {
        parts.kernel.invalidate(entry.inode(), true); // Its cached listing has the old "..".
      }
    }
  }

  public Usage statfs() throws IOException {
    Backend.Space space = parts.values.space();
    long free = InodeNumbers.LIMIT - InodeNumbers.reserved(parts.journal.view());
    return new Usage(space.total(), space.free(), InodeNumbers.LIMIT, free);
  }

  private void remove(long parent, Name name, boolean directory) throws IOException {
    commit(
        transaction -> {
          namespace(transaction).remove(parent, name, directory);
          return name;
        });
  }

  private Attributes commitRetaining(long inode, Transaction.Body<Inode> body) throws IOException {
    parts.nodes.retain(inode);
    try {
      commit(body);
      return files.attributes(inode);
    } catch (IOException | RuntimeException e) {
      parts.nodes.forget(inode, 1);
      throw e;
    }
  }

  private <T> T commit(Transaction.Body<T> body) throws IOException {
    return parts.gate.pass(() -> parts.journal.commit(body));
  }

  private Namespace namespace(Transaction transaction) {
    return new Namespace(transaction, parts.clock.instant());
  }
}
