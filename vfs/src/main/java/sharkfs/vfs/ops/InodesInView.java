package sharkfs.vfs.ops;

import java.lang.ref.WeakReference;
import sharkfs.vfs.journal.CatalogView;

/** Remembers the inodes of which something holds in one view. It may forget any of them. */
final class InodesInView {
  private static final int SLOTS = 1 << 14;

  private final long[] inodes = new long[SLOTS];

  /** For each slot, the value that {@link #generation} had when it was filled. */
  private final long[] generations = new long[SLOTS];

  private WeakReference<CatalogView> latest = new WeakReference<>(null);
  private long generation;

  synchronized boolean contains(CatalogView view, long inode) {
    int slot = slotOf(inode);
    return latest.refersTo(view) && generations[slot] == generation && inodes[slot] == inode;
  }

  synchronized void add(CatalogView view, long inode) {
    if (!latest.refersTo(view)) {
      latest = new WeakReference<>(view);
      generation++;
    }
    inodes[slotOf(inode)] = inode;
    generations[slotOf(inode)] = generation;
  }

  private static int slotOf(long inode) {
    return (int) (inode % SLOTS);
  }
}
