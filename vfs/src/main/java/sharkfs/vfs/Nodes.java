package sharkfs.vfs;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.journal.View;

/**
 * Counts the kernel's references to inodes, and keeps deleted ones alive until the last has gone.
 */
final class Nodes implements Journal.Listener {
  private final InodeTable references = new InodeTable();
  private final Map<Long, Ghost> ghosts = new ConcurrentHashMap<>();

  synchronized void retain(long inode) {
    references.set(inode, references.get(inode) + 1);
  }

  synchronized void forget(long inode, long count) {
    long left = Math.max(0, references.get(inode) - count);
    references.set(inode, left);
    if (left == 0) {
      ghosts.remove(inode);
    }
  }

  /** The lowest inode from {@code from} on that the kernel refers to, or -1. */
  synchronized long nextReferenced(long from) {
    return references.next(from);
  }

  @Nullable Ghost ghost(long inode) {
    return ghosts.get(inode);
  }

  Collection<Ghost> ghosts() {
    return ghosts.values();
  }

  @Override
  public synchronized void apply(View before, List<Edit> edits, Runnable publish) {
    for (Edit edit : edits) {
      long inode = edit.key().group();
      if (edit.value() == null && edit.key().kind() == Keys.INODE && references.get(inode) > 0) {
        ghosts.put(inode, new Ghost(inode, before));
      }
    }
    publish.run();
  }
}
