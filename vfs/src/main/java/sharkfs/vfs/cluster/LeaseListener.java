package sharkfs.vfs.cluster;

import org.jspecify.annotations.Nullable;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.kernel.JournalListener;

/** Joins the journal's listener to the leases, which can only be made after the journal. */
public final class LeaseListener implements JournalListener.LeaseState {
  private final HeldLeases held;
  private final long self;
  private volatile @Nullable Callbacks callbacks;

  public LeaseListener(HeldLeases held, long self) {
    this.held = held;
    this.self = self;
  }

  public void attach(Callbacks attached) {
    callbacks = attached;
  }

  @Override
  public boolean isCalledBackBy(long node) {
    Callbacks attached = callbacks;
    return node != self && attached != null && attached.readLeases.areCommitsAnnounced();
  }

  @Override
  public boolean isForeign(Inode inode) {
    return inode.lease != 0 && inode.lease != self;
  }

  @Override
  public void changed(long number, @Nullable Inode inode) {
    Callbacks attached = callbacks;
    if (attached != null) {
      attached.marks.noteChange(number);
    }
    if (inode != null && inode.lease != self) {
      held.doubt(number);
    }
  }
}
