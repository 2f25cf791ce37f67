package sharkfs.vfs.callback;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Restarts;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.CommitGuard;
import sharkfs.vfs.journal.Journal;

/** Lets this node change nothing that another may be caching. */
public final class ChangeGuard implements CommitGuard {
  /** A body that has been run more often marks even what nobody seems to be interested in. */
  private static final int OPTIMISTIC_RUNS = 3;

  /** How long a restarted call prepares, in case it is holding a lock after all. */
  private static final long PREPARATION_NANOS = TimeUnit.SECONDS.toNanos(2);

  /** This node's write leases, under which no other node caches a file. */
  public interface WriteLeases {
    boolean isConfirmed(long inode);

    /** Whether it came with the file, and no other node has looked since. */
    boolean isUnseen(long inode);
  }

  private final Journal journal;
  private final InterestZnodes interests;
  private final CallbackSender sender;
  private final Marks marks;
  private final AwaitedDirectories awaited;
  private final WriteLeases leases;
  private final ForeignDelegations delegations;
  private final BooleanSupplier enabled;

  ChangeGuard(
      Journal journal,
      InterestZnodes interests,
      CallbackSender sender,
      Marks marks,
      AwaitedDirectories awaited,
      WriteLeases leases,
      ForeignDelegations delegations,
      BooleanSupplier enabled) {
    this.journal = journal;
    this.interests = interests;
    this.sender = sender;
    this.marks = marks;
    this.awaited = awaited;
    this.leases = leases;
    this.delegations = delegations;
    this.enabled = enabled;
  }

  /** Whether the volume's format has callbacks, and other nodes can reach it. */
  public boolean isEnabled() {
    return enabled.getAsBoolean();
  }

  @Override
  public void check(Transaction transaction, int run) throws IOException {
    if (!isEnabled()) {
      return;
    }
    CatalogReader before = transaction.beforeBody();
    List<CallbackSender.Need> needs = new ArrayList<>();
    for (Map.Entry<Long, Integer> change : changesOf(transaction).entrySet()) {
      long number = change.getKey();
      Inode inode = leases.isUnseen(number) ? null : Inode.find(before, number);
      if (inode == null) {
        continue;
      }
      Inode after = Inode.find(transaction, number);
      boolean changesOwner = after != null && after.uid != inode.uid;
      Callback.Target target =
          new Callback.Target(number, change.getValue() | (changesOwner ? Callback.OWNER : 0));
      if ((target.drops() != 0 || (!leases.isConfirmed(number) && isVisible(inode, after)))
          && !marks.protects(transaction, target)) {
        List<Long> scopes = Scopes.of(before, inode);
        if (run > OPTIMISTIC_RUNS || !assumeNoInterest(transaction, scopes)) {
          needs.add(new CallbackSender.Need(target, scopes));
        }
      }
    }
    if (!needs.isEmpty()) {
      throw new Obstacle() {
        @Override
        protected void clear() throws IOException {
          markAndCallBack(needs, run > OPTIMISTIC_RUNS);
        }
      };
    }
    // Second, since the marks keep a holder from taking its directories straight back.
    delegations.requireNoneUsed(transaction);
  }

  /** Whether another node had an interest in the directory, when this one last read them. */
  public boolean isOfInterest(long directory) throws IOException {
    return !interests.cached().interestedIn(List.of(directory)).isEmpty();
  }

  /** That no interest has grown since this node last read them. */
  public Transaction.Assumption interestsAsRead() throws IOException {
    return interests.cached().assumption();
  }

  @Override
  public void refused() {
    interests.doubt();
  }

  /** For a transaction that takes a file's lease: whether {@link #recallPages} is needless. */
  public boolean assumeNoReaders(Transaction transaction, Inode file, int run) throws IOException {
    return !isEnabled()
        || (run <= OPTIMISTIC_RUNS && assumeNoInterest(transaction, Scopes.of(transaction, file)));
  }

  /**
   * For a transaction that deletes a file: whether it is certain that no other node has it open.
   */
  public boolean assumeClosedElsewhere(Transaction transaction, long inode) throws IOException {
    return assumeNoInterest(transaction, List.of(Scopes.ofOpenFile(inode)));
  }

  /** Call it between taking a file's lease and the first write. */
  public void recallPages(Inode file) throws IOException {
    if (isEnabled()) {
      Callback.Target target = new Callback.Target(file.number, Callback.PAGES);
      sender.callBack(
          List.of(new CallbackSender.Need(target, Scopes.of(journal.view(), file))), null);
    }
  }

  /** Whether another node may have a deleted file open. */
  public boolean isOpenElsewhere(long inode) throws IOException {
    return isEnabled()
        && !interests.read().interestedIn(List.of(Scopes.ofOpenFile(inode))).isEmpty();
  }

  /** Returns once every node has caught up with an import or a restore, which sets no marks. */
  public void announceFiles() throws IOException {
    announce(Scopes.ANY);
  }

  public void announceSnapshots() throws IOException {
    announce(Scopes.SNAPSHOTS);
  }

  private void announce(long scope) throws IOException {
    if (isEnabled()) {
      Callback.Target target = new Callback.Target(0, Callback.COMMITTED);
      sender.callBack(List.of(new CallbackSender.Need(target, List.of(scope))), null);
    }
  }

  /** The inodes that the body has edited, each with what must be dropped besides its attributes. */
  private static Map<Long, Integer> changesOf(Transaction transaction) throws IOException {
    Map<Long, Integer> changes = new HashMap<>();
    for (Edit edit : transaction.editsOfBody()) {
      Key key = edit.key();
      if (CatalogKeys.isOfInode(key)) {
        boolean losesName = key.kind() == CatalogKeys.LINK && edit.value() == null;
        boolean gainsName =
            key.kind() == CatalogKeys.NAME
                && edit.value() != null
                && transaction.beforeBody().get(key) == null;
        int drops = losesName ? Callback.NAMES : gainsName ? Callback.MISSING_NAMES : 0;
        changes.merge(key.group(), drops, (some, more) -> some | more);
      }
    }
    return changes;
  }

  /** Programs cannot see who has a lease, nor that an orphan has left the catalog. */
  private static boolean isVisible(Inode before, @Nullable Inode after) {
    if (after == null) {
      return false;
    }
    after.lease = before.lease;
    after.writer = before.writer;
    return !Arrays.equals(before.toRow(), after.toRow());
  }

  private boolean assumeNoInterest(Transaction transaction, List<Long> scopes) throws IOException {
    InterestZnodes.Table table = interests.cached();
    if (!table.interestedIn(scopes).isEmpty()) {
      return false;
    }
    transaction.assume(table.assumption());
    return true;
  }

  private void markAndCallBack(List<CallbackSender.Need> needs, boolean regardless)
      throws IOException {
    InterestZnodes.Table table = interests.read();
    if (!regardless
        && needs.stream().allMatch(need -> table.interestedIn(need.scopes()).isEmpty())) {
      return;
    }
    // The nodes that are called may themselves be waiting for a lock that this request holds.
    Restarts.Request request = Restarts.current();
    boolean yields = request.locksDirectory() && request.mayRestart();
    if (!marks.establish(needs, yields ? () -> awaited.isHeldUpBy(request) : null)) {
      request.beforeRepeating(
          () -> {
            long deadline = System.nanoTime() + PREPARATION_NANOS;
            marks.establish(needs, () -> System.nanoTime() - deadline > 0);
            awaited.letPass(deadline - System.nanoTime());
          });
      throw Errno.ESTALE.exception();
    }
  }
}
