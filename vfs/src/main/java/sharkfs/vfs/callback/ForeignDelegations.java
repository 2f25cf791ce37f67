package sharkfs.vfs.callback;

import java.io.IOException;
import java.lang.ref.WeakReference;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.CommitGuard;
import sharkfs.vfs.journal.Journal;

/** Finds the directories that are delegated to other nodes, and recalls them. */
public final class ForeignDelegations {
  private static final int PER_COMMIT = 4096;

  /** How holders are reached. */
  public interface Recalls {
    /** Returns true when the holder has let go, and false if its session is over. Zero is all. */
    boolean askForDirectory(long holder, long directory, boolean toChange) throws IOException;
  }

  private record Scanned(WeakReference<CatalogView> view, boolean hasNone) {}

  private final Journal journal;
  private final Recalls recalls;
  private final long self;
  private final boolean readOnly;
  private volatile @Nullable Scanned scanned;

  ForeignDelegations(Journal journal, Recalls recalls, NodeSettings settings) {
    this.journal = journal;
    this.recalls = recalls;
    self = settings.id();
    readOnly = settings.readOnly();
  }

  @Nullable Delegation of(CatalogReader catalog, long directory) throws IOException {
    Delegation delegation = Delegation.find(catalog, directory);
    return delegation == null || delegation.holder() == self ? null : delegation;
  }

  /**
   * The one under which another node may have changed the inode. That takes all of a file's
   * directories, so any one will do to look at.
   *
   * @param parent a directory that names it, or zero
   */
  @Nullable Delegation over(CatalogView view, Inode inode, long parent) throws IOException {
    long directory = hasNone(view) ? 0 : directoryOf(view, inode, parent);
    return directory == 0 ? null : of(view, directory);
  }

  /** Throws an obstacle if the body has used an inode that another node may have changed. */
  public void requireNoneUsed(Transaction transaction) throws IOException {
    CatalogReader before = transaction.beforeBody();
    for (long group : transaction.groupsOfBody()) {
      Inode inode = CatalogKeys.isInode(group) ? Inode.find(before, group) : null;
      // No change is deferred to a file that another node has the lease of.
      long directory = inode == null || inode.lease == self ? 0 : directoryOf(before, inode, 0);
      Delegation delegation = directory == 0 ? null : of(transaction, directory);
      if (delegation != null) {
        throw new CommitGuard.Obstacle() {
          @Override
          protected void clear() throws IOException {
            recall(delegation, true);
          }
        };
      }
    }
  }

  /** Returns once the view has all that other nodes had deferred before the call. */
  public void recallAll() throws IOException {
    journal.sync();
    recallAll(directory -> true);
  }

  /** The same for the holders of some directories, as far as the view knows of them. */
  void recallAll(LongPredicate directories) throws IOException {
    Set<Long> asked = new HashSet<>(Set.of(self));
    for (Delegation each : Delegation.list(journal.committed())) {
      if (directories.test(each.directory()) && asked.add(each.holder())) {
        recall(each.holder(), 0, false);
      }
    }
  }

  /** Returns once the view has all that the holder had deferred, unless it is dead. */
  void recall(Delegation delegation, boolean toChange) throws IOException {
    recall(delegation.holder(), delegation.directory(), toChange);
  }

  private void recall(long holder, long directory, boolean toChange) throws IOException {
    // From before it is found to be gone: if it has come back since, it is in another term.
    CatalogView before = journal.committed();
    boolean alive = recalls.askForDirectory(holder, directory, toChange);
    journal.sync();
    if (!alive && !readOnly && journal.refusal() == null) {
      revoke(Delegation.list(before).stream().filter(each -> each.holder() == holder).toList());
    }
  }

  private void revoke(List<Delegation> lapsed) throws IOException {
    for (int from = 0; from < lapsed.size(); from += PER_COMMIT) {
      List<Delegation> some = lapsed.subList(from, Math.min(lapsed.size(), from + PER_COMMIT));
      journal.commit(
          transaction -> {
            for (Delegation each : some) {
              if (each.equals(Delegation.find(transaction, each.directory()))) {
                transaction.remove(CatalogKeys.delegation(each.directory()));
              }
            }
            return some;
          });
    }
  }

  /** Most views have none, and readers ask about the same one many times. */
  private boolean hasNone(CatalogView view) throws IOException {
    Scanned last = scanned;
    if (last == null || !last.view().refersTo(view)) {
      last = new Scanned(new WeakReference<>(view), CatalogKeys.delegations(view).next() == null);
      scanned = last;
    }
    return last.hasNone();
  }

  /** Zero for a file that has no name. */
  private static long directoryOf(CatalogReader catalog, Inode inode, long parent)
      throws IOException {
    if (inode.isDirectory() || parent != 0) {
      return inode.isDirectory() ? inode.number : parent;
    }
    List<Long> parents = Directories.parentsOf(catalog, inode.number, 1);
    return parents.isEmpty() ? 0 : parents.get(0);
  }
}
