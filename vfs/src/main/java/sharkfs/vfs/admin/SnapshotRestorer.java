package sharkfs.vfs.admin;

import java.io.IOException;
import java.security.SecureRandom;
import java.util.Random;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.TreeDiff;
import sharkfs.vfs.gc.Progress;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.Branch;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.pack.WriteIntent;
import sharkfs.vfs.snapshot.Snapshot;

/**
 * Makes the rows of every inode those of a snapshot, on a branch. What others commit meanwhile is
 * undone too, so a busy volume cannot keep it from finishing.
 */
final class SnapshotRestorer {
  private final CatalogView past;
  private final Random random = new SecureRandom();

  private SnapshotRestorer(CatalogView past) {
    this.past = past;
  }

  static Snapshot run(Journal journal, WriteIntent intent, Snapshot snapshot, Progress progress)
      throws IOException {
    Branch branch = journal.branch(intent);
    SnapshotRestorer restorer = new SnapshotRestorer(branch.base().atRoot(snapshot.root()));
    branch.resolveConflictsWith(
        edit ->
            CatalogKeys.isOfInode(edit.key())
                ? restorer.replacementFor(edit.key(), edit.value())
                : edit);
    branch
        .base()
        .changesUntil(
            restorer.past,
            TreeDiff.Filter.ALL,
            edit -> {
              progress.step(0);
              if (CatalogKeys.isOfInode(edit.key())) {
                branch
                    .transaction()
                    .edit(restorer.replacementFor(edit.key(), branch.base().get(edit.key())));
              }
            });
    // Unless it is still there, a collection may have taken its chunks.
    branch.publish(
        transaction -> {
          if (!snapshot.isIn(transaction)) {
            throw new IOException("the snapshot was removed meanwhile, and nothing was restored");
          }
          return snapshot;
        });
    return snapshot;
  }

  /** The edit that gives a key its old value in place of the present one. */
  private Edit replacementFor(Key key, byte @Nullable [] present) throws IOException {
    byte[] row = past.get(key);
    if (row == null || (key.kind() != CatalogKeys.INODE && key.kind() != CatalogKeys.XATTR)) {
      return new Edit(key, row);
    }
    Inode owner = Inode.find(past, key.group());
    if (owner != null && owner.links == 0) {
      return new Edit(key, null); // It had been deleted, and was only still open.
    } else if (key.kind() == CatalogKeys.XATTR) {
      return new Edit(key, row);
    }
    Inode inode = Inode.decode(key.group(), row);
    Inode now = present == null ? null : Inode.decode(key.group(), present);
    if (inode.isRegular()) {
      // Others may still append to it, or take its lease, before this is published.
      inode.version = random.nextLong();
      inode.rewrites = (now == null ? inode.rewrites : now.rewrites) + KernelInodes.REWRITES_GAP;
      inode.writer = 0;
      inode.lease = 0;
    } else if (now != null) {
      inode.nextCookie = Math.max(inode.nextCookie, now.nextCookie);
    }
    return new Edit(key, inode.toRow());
  }
}
