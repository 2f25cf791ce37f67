package sharkfs.vfs.delegation;

import java.io.IOException;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.Namespace;
import sharkfs.vfs.inode.Xattrs;
import sharkfs.vfs.spool.AttributePatch;

/** A change of names or attributes, with all that it takes to make it again on another state. */
public sealed interface Change {
  /**
   * What a change is made in.
   *
   * @param lease what a new file gets as its lease
   */
  record Scene(Transaction transaction, Instant now, long lease, Namespace.OrphanPolicy orphans) {
    Namespace namespace() {
      return new Namespace(transaction, now, orphans);
    }
  }

  /** A name, and the inode and version that it led to. Those are zero if it was missing. */
  record Entry(long parent, Name name, long inode, long version) {
    public static Entry find(CatalogReader catalog, long parent, Name name) throws IOException {
      DirectoryEntry entry = Directories.find(catalog, parent, name);
      return entry == null
          ? new Entry(parent, name, 0, 0)
          : new Entry(parent, name, entry.inode(), Inode.load(catalog, entry.inode()).version);
    }
  }

  void apply(Scene scene) throws IOException;

  /** {@code version} is the first of a regular file. */
  record Create(long parent, Name name, long number, NewFile file, long version) implements Change {
    @Override
    public void apply(Scene scene) throws IOException {
      Inode inode = scene.namespace().create(parent, name, number, file);
      if (inode.isRegular()) {
        inode.version = version;
        inode.lease = scene.lease();
        inode.save(scene.transaction());
      }
    }
  }

  /** A further name for a file. */
  record Link(long inode, long parent, Name name) implements Change {
    @Override
    public void apply(Scene scene) throws IOException {
      scene.namespace().link(inode, parent, name);
    }
  }

  /** {@code rmdir} if {@code directory} is set, and otherwise {@code unlink}. */
  record Remove(Entry entry, boolean directory) implements Change {
    @Override
    public void apply(Scene scene) throws IOException {
      scene.namespace().remove(entry.parent(), entry.name(), directory);
    }
  }

  /** Any of the three kinds of {@code rename}. */
  record Rename(Entry from, Entry to, RenameMode mode) implements Change {
    @Override
    public void apply(Scene scene) throws IOException {
      scene.namespace().rename(from.parent(), from.name(), to.parent(), to.name(), mode);
    }
  }

  /** {@code version} is the one that a regular file had. */
  record SetAttributes(long inode, long version, AttributePatch patch) implements Change {
    @Override
    public void apply(Scene scene) throws IOException {
      Inode changed = Inode.load(scene.transaction(), inode);
      changed.ctime = scene.now();
      changed.apply(patch, scene.now());
      changed.save(scene.transaction());
    }
  }

  /** A null value removes the attribute. */
  @SuppressWarnings("ArrayRecordComponent")
  record SetXattr(long inode, byte[] name, byte @Nullable [] value) implements Change {
    @Override
    public void apply(Scene scene) throws IOException {
      Inode changed = Inode.load(scene.transaction(), inode);
      if (value != null) {
        Xattrs.set(scene.transaction(), inode, name, value);
      } else if (!Xattrs.remove(scene.transaction(), inode, name)) {
        throw Errno.ENODATA.exception();
      }
      changed.ctime = scene.now();
      changed.save(scene.transaction());
    }
  }
}
