package sharkfs.vfs.journal;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.OutageException;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.PageLoader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.catalog.Tree;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.pack.WriteIntent;

/** Serializable transactions on a volume's catalog. */
public final class Journal implements Closeable {
  /** A znode whose version is the number of the last collection to have begun. */
  public static final String GC_FENCE = "collection";

  private static final int MAX_OBSTACLES = 100;

  /** How long the follower is given to read entries, before another thread asks for them too. */
  private static final long FOLLOWER_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

  /** An epoch is folded into pages of {@code pageBytes} once it reaches either of its limits. */
  public record Sizes(int pageBytes, int epochEntries, int epochBytes) {
    public static final Sizes DEFAULT = new Sizes(16 << 10, 4096, 2 << 20);
  }

  /** Is told of changes. It must run {@code publish}, which is what makes them visible. */
  public interface Listener {
    Listener NONE = new Listener() {};

    /** Must not block. {@code external} is false if a program on this node asked for the edits. */
    default void apply(CatalogView before, List<Edit> edits, boolean external, Runnable publish) {
      publish.run();
    }

    /**
     * The same, for edits that a program on this node asked for, and that are not committed yet.
     */
    default void applyDeferred(CatalogView before, List<Edit> edits, Runnable publish) {
      publish.run();
    }

    /** The view is being replaced, and the edits in between are not known. */
    default void jump(CatalogView before, CatalogView after, Runnable publish) throws IOException {
      publish.run();
    }
  }

  private final ZooKeeperClient zooKeeper;
  private final JournalZnodes znodes;
  private final ChunkStore chunks;
  private final Sizes sizes;
  private final Replica replica;
  private final Checkpointer checkpointer;
  private final JournalCommitter committer;
  private final JournalFollower follower;
  private final Deferrals deferrals;
  private volatile CommitGuard guard = CommitGuard.NONE;

  /**
   * {@code node} must differ from that of every other node that is using the volume. If ZooKeeper
   * is down, {@code saved}, from {@link CatalogView#toBytes}, is used until it is back.
   */
  public Journal(
      ZooKeeperClient zooKeeper,
      ChunkStore chunks,
      long node,
      Sizes sizes,
      Listener listener,
      byte @Nullable [] saved)
      throws IOException {
    this.zooKeeper = zooKeeper;
    this.chunks = chunks;
    this.sizes = sizes;
    znodes = new JournalZnodes(zooKeeper);
    PageLoader pages = new PageLoader(chunks);
    CatalogView last = saved == null ? null : CatalogView.fromBytes(saved, pages);
    Receipts receipts = new Receipts(node);
    if (last == null || zooKeeper.isConnected()) {
      znodes.barrier();
      replica = new Replica(znodes, CatalogView.at(znodes.checkpoint(), pages), listener, receipts);
      replica.catchUp();
    } else {
      replica = new Replica(znodes, last, listener, receipts);
    }
    checkpointer =
        new Checkpointer(znodes, replica, chunks, sizes, (last == null ? view() : last).tree());
    committer =
        new JournalCommitter(
            znodes,
            replica,
            checkpointer,
            chunks.intents(),
            zooKeeper.timeout(),
            () -> guard.refused());
    deferrals =
        new Deferrals(replica.deferred, () -> guard, this::requireWritable, zooKeeper.timeout());
    follower = new JournalFollower(zooKeeper, replica, committer, checkpointer);
    zooKeeper.checkConnectionsWith(
        zk -> {
          replica.requireSameHistory(zk);
          chunks.intents().doubtPacks();
        });
  }

  /** Starts the journal of a new volume with the edits that {@code firstEdits} makes. */
  public static void format(ZooKeeperClient zooKeeper, Consumer<Transaction> firstEdits)
      throws IOException {
    JournalZnodes znodes = new JournalZnodes(zooKeeper);
    znodes.format(new Checkpoint(0, null));
    Transaction transaction = new Transaction(CatalogReader.NONE);
    firstEdits.accept(transaction);
    znodes.append(0, JournalEntry.of(0, transaction).encode(), 0);
  }

  /** The node that committed the edits of an entry, the last of which is its receipt. */
  public static long authorOf(List<Edit> edits) {
    return edits.get(edits.size() - 1).key().group() & Long.MAX_VALUE;
  }

  /** Call it before the first commit. */
  public void guardWith(CommitGuard commitGuard) {
    guard = commitGuard;
  }

  /** From now on, other nodes' commits are pushed to this one. */
  public void follow(boolean onlyReads) {
    follower.start(onlyReads);
    checkpointer.lookForNewer();
  }

  /** The latest state that this node knows of, with all of its own changes, deferred or not. */
  public CatalogView view() {
    return replica.deferred.shown();
  }

  /** The same without those that are deferred. It moves on even while they are overtaken. */
  public CatalogView committed() {
    return replica.view();
  }

  public Deferrals deferrals() {
    return deferrals;
  }

  /** Returns once all that was deferred before the call is committed. */
  public void commitDeferred() throws IOException {
    // In this order, since they are marked as overtaken before they are dropped.
    if (deferrals.bytes() > 0 || deferrals.isOvertaken()) {
      commit(transaction -> transaction);
    }
  }

  /**
   * Runs a body and commits its edits. If the body throws, nothing changed. If ZooKeeper cannot be
   * reached, the edits may yet take effect, but not after a later commit of this node.
   */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T commit(Transaction.Body<T> body) throws IOException {
    return commit(body, false);
  }

  /** If {@code external} is set, the listener is told that no program on this node asked for it. */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T commit(Transaction.Body<T> body, boolean external)
      throws IOException {
    AtomicInteger runs = new AtomicInteger();
    boolean replays = deferrals.isReplayer();
    Transaction.Body<T> guarded =
        transaction -> {
          if (!replays && deferrals.isOvertaken()) {
            throw new CommitGuard.Obstacle() {
              @Override
              protected void clear() throws IOException {
                deferrals.awaitReplay();
              }
            };
          }
          T result = body.run(transaction);
          guard.check(transaction, runs.incrementAndGet());
          return result;
        };
    for (int obstacles = 0; obstacles < MAX_OBSTACLES; obstacles++) {
      try {
        return committer.commit(guarded, external);
      } catch (CommitGuard.Obstacle obstacle) {
        obstacle.clear();
      } finally {
        if (committer.hasMissedEntries()) {
          follower.wake();
        }
      }
    }
    throw new OutageException("other nodes kept changing the same files");
  }

  public Branch branch(WriteIntent intent) {
    return new Branch(znodes, replica, chunks, intent, sizes);
  }

  /**
   * Returns a tree that has every commit from before the call. It costs as much as the tail is
   * long.
   */
  @CanIgnoreReturnValue
  public Tree checkpoint() throws IOException {
    sync();
    return checkpointer.checkpoint();
  }

  /** Changes other znodes between two commits. See {@link JournalCut#make}. */
  public Optional<JournalCut> cut(Consumer<ZnodeBatch> changes) throws IOException {
    return JournalCut.make(znodes, replica, changes);
  }

  /** Returns once the view includes every commit that any node finished before the call. */
  public void sync() throws IOException {
    syncCommitted();
    deferrals.awaitReplay();
  }

  /** The same for {@link #committed}. It waits for no replay, and so for no other node. */
  public void syncCommitted() throws IOException {
    znodes.barrier();
    replica.catchUp();
  }

  /** A place in the journal: after that many entries of an epoch. */
  public record Place(long epoch, int entries) {}

  public Place place() {
    CatalogView.Epoch current = committed().current();
    return new Place(current.number(), current.entries());
  }

  /** Returns once the listener has been told of all up to a place that another node has reached. */
  public void syncTo(Place place) throws IOException {
    if (!replica.awaitPlace(place, FOLLOWER_NANOS)) {
      syncCommitted();
      replica.hasReached(place);
    }
  }

  /** Leaves a short tail for the next mount to read, if this node has added to it. */
  public void tidy() throws IOException {
    if (committer.hasSent() && zooKeeper.isConnected() && refusal() == null) {
      checkpointer.checkpoint();
    }
  }

  /** Why this node can commit nothing until a person has acted, if that is so. */
  public @Nullable String refusal() {
    String conflict = replica.receipts.conflict();
    return conflict != null ? conflict : zooKeeper.refusal();
  }

  /** Whether another process may be committing under this node's id. */
  public boolean sharesItsId() {
    return replica.receipts.conflict() != null;
  }

  public void requireWritable() throws IOException {
    String refusal = refusal();
    if (refusal != null) {
      throw new IOException(refusal);
    }
  }

  public List<String> problems() {
    return Stream.of(follower.problem(), checkpointer.problem()).filter(Objects::nonNull).toList();
  }

  @Override
  public void close() throws IOException {
    follower.stop();
    try {
      checkpointer.stop();
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while a checkpoint was ending");
    }
  }
}
