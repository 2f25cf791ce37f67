package sharkfs.vfs.journal;

import static sharkfs.backends.zk.ZnodeBatch.NO_DATA;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Op;
import org.apache.zookeeper.OpResult;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.data.Stat;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.AsyncReplies;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.FormatException;

/**
 * The journal's layout in ZooKeeper. An epoch is a znode whose data version is its state, and its
 * entries are its sequential children. Each epoch counts afresh, so no 32-bit counter runs out.
 */
final class JournalZnodes {
  static final String CHECKPOINT = "checkpoint";

  private static final String JOURNAL = "journal";
  private static final int HELD = 0;
  private static final int OPEN = 1;
  private static final int CLOSED = 2;
  private static final int READ_BATCH = 256;
  private static final int DELETE_BATCH = 500;

  /** Some entries of an epoch; {@code last} if the epoch is closed and has none after them. */
  record EntryRange(List<byte[]> entries, boolean last, boolean more, long creationId) {}

  /** How an epoch follows the one before it. */
  enum Opening {
    NOT_YET,
    CONTINUES,
    NEEDS_CHECKPOINT
  }

  private final ZooKeeperClient zooKeeper;

  JournalZnodes(ZooKeeperClient zooKeeper) {
    this.zooKeeper = zooKeeper;
  }

  static String epochZnode(long epoch) {
    return JOURNAL + "/" + epoch;
  }

  static String entryZnode(long epoch, int index) {
    String digits = Integer.toString(index);
    return epochZnode(epoch) + "/" + "0".repeat(10 - digits.length()) + digits;
  }

  /** The place after the entry that has this path; null if it is no entry's. */
  static Journal.@Nullable Place placeAfter(String path) {
    int last = path.lastIndexOf('/');
    try {
      long epoch = Long.parseLong(path, path.lastIndexOf('/', last - 1) + 1, last, 10);
      return new Journal.Place(epoch, indexOf(path) + 1);
    } catch (NumberFormatException e) {
      return null;
    }
  }

  void format(Checkpoint start) throws IOException {
    String epoch = epochZnode(start.epoch());
    zooKeeper.attempt(
        batch -> {
          batch.create(JOURNAL, NO_DATA).create(CHECKPOINT, start.encode());
          batch.create(epoch, NO_DATA).set(epoch, NO_DATA, HELD);
        });
  }

  Checkpoint checkpoint() throws IOException {
    return checkpoint(new Stat());
  }

  Checkpoint checkpoint(Stat stat) throws IOException {
    return Checkpoint.decode(
        zooKeeper.call(zk -> zk.getData(zooKeeper.path(CHECKPOINT), false, stat)));
  }

  void barrier() throws IOException {
    zooKeeper.barrier();
  }

  /** Returns nothing if the epoch has been trimmed. */
  Optional<EntryRange> read(long epoch, int from) throws IOException {
    return zooKeeper.call(
        zk -> {
          Stat stat = zk.exists(zooKeeper.path(epochZnode(epoch)), false);
          if (stat == null || stat.getVersion() > CLOSED) {
            return Optional.empty();
          }
          int end = Math.min(stat.getNumChildren(), from + READ_BATCH);
          boolean more = end < stat.getNumChildren();
          return entries(zk, epoch, from, end)
              .map(
                  entries ->
                      new EntryRange(
                          entries, !more && stat.getVersion() == CLOSED, more, creationIdOf(stat)));
        });
  }

  /** Entries that are known to have been made. Empty if they are too many, or have been trimmed. */
  Optional<List<byte[]>> readKnown(long epoch, int from, int end) throws IOException {
    return end - from > READ_BATCH
        ? Optional.empty()
        : zooKeeper.call(zk -> entries(zk, epoch, from, end));
  }

  private Optional<List<byte[]>> entries(ZooKeeper zk, long epoch, int from, int end)
      throws KeeperException, InterruptedException, IOException {
    try {
      return Optional.of(
          AsyncReplies.all(
              IntStream.range(from, end).mapToObj(i -> request(zk, epoch, i)).toList()));
    } catch (KeeperException.NoNodeException e) {
      return Optional.empty();
    }
  }

  /**
   * Returns false if this server's journal cannot be the one in which a node got so far. If the
   * place has been trimmed, there is no telling, and the node will reload.
   */
  boolean mayContinue(ZooKeeper zk, Checkpoint base, JournalPosition position)
      throws KeeperException, InterruptedException, IOException {
    try {
      if (hasPassed(zk, base, position)) {
        return true;
      }
      zk.multi(List.of(Op.check(zooKeeper.path(""), -1))); // The server may only be lagging.
      return hasPassed(zk, base, position);
    } catch (KeeperException.NoNodeException e) {
      return true; // It has no journal at all, as the first call will say.
    }
  }

  private boolean hasPassed(ZooKeeper zk, Checkpoint base, JournalPosition position)
      throws KeeperException, InterruptedException, IOException {
    JournalEntry last = position.last();
    boolean sameEntry;
    try {
      String path = zooKeeper.path(entryZnode(position.epoch(), position.index()));
      sameEntry = last != null && last.isCopyOf(JournalEntry.decode(zk.getData(path, false, null)));
    } catch (KeeperException.NoNodeException e) {
      sameEntry = false;
    }
    Stat epoch = zk.exists(zooKeeper.path(epochZnode(position.epoch())), false);
    Checkpoint theirs = Checkpoint.decode(zk.getData(zooKeeper.path(CHECKPOINT), false, null));
    if (epoch == null || epoch.getVersion() > CLOSED) {
      return theirs.epoch() > position.epoch();
    }
    return (last == null ? creationIdOf(epoch) == position.creationId() : sameEntry)
        && (theirs.epoch() > base.epoch() || theirs.equals(base));
  }

  private static long creationIdOf(Stat epoch) {
    return epoch.getCzxid() ^ Long.rotateLeft(epoch.getCtime(), Integer.SIZE);
  }

  Opening opening(long epoch) throws IOException {
    Stat stat = new Stat();
    byte[] data = zooKeeper.read(epochZnode(epoch), null, stat);
    if (data != null && stat.getVersion() == HELD) {
      return Opening.NOT_YET;
    }
    // The mark is deleted with its epoch, so its absence counts only if the epoch is still there.
    boolean jump = zooKeeper.read(jumpZnode(epoch), null, null) != null;
    data = zooKeeper.read(epochZnode(epoch), null, stat);
    return jump || data == null || stat.getVersion() > CLOSED
        ? Opening.NEEDS_CHECKPOINT
        : Opening.CONTINUES;
  }

  @CanIgnoreReturnValue
  int append(long epoch, byte[] entry, int fence) throws IOException {
    return append(epoch, entry, fence, Set.of());
  }

  /**
   * Returns the entry's index, or -1 if the epoch had been closed, an assumption is wrong, or a
   * collection after number {@code fence} has begun. In each case, a copy that was sent before a
   * connection was lost may have landed earlier.
   */
  int append(long epoch, byte[] entry, int fence, Set<Transaction.Assumption> assumptions)
      throws IOException {
    String parent = epochZnode(epoch);
    return zooKeeper.call(
        zk -> {
          try {
            OpResult created =
                zooKeeper.send(
                    zk,
                    batch -> {
                      assumptions.forEach(each -> batch.check(each.name(), each.version()));
                      batch
                          .check(parent, OPEN)
                          .check(Journal.GC_FENCE, fence)
                          .create(parent + "/", entry, CreateMode.PERSISTENT_SEQUENTIAL);
                    });
            return indexOf(((OpResult.CreateResult) created).getPath());
          } catch (KeeperException.BadVersionException | KeeperException.NoNodeException e) {
            return -1;
          }
        });
  }

  private static int indexOf(String entryPath) {
    return Integer.parseInt(entryPath.substring(entryPath.lastIndexOf('/') + 1));
  }

  /** Ends an epoch and opens the next. Returns false if it had ended already. */
  boolean closeEpoch(long epoch) throws IOException {
    return zooKeeper.attempt(
        batch -> closeEpochIn(batch, epoch).set(epochZnode(epoch + 1), NO_DATA, HELD));
  }

  /** Like {@link #closeEpoch}, but nothing can be committed until the next epoch is opened. */
  boolean hold(long epoch) throws IOException {
    return zooKeeper.attempt(batch -> closeEpochIn(batch, epoch));
  }

  /** Opens an epoch that is held, as a plain continuation. */
  void open(long epoch) throws IOException {
    zooKeeper.attempt(batch -> batch.set(epochZnode(epoch), NO_DATA, HELD));
  }

  /** Opens it together with other changes, unless the checkpoint has another version by now. */
  boolean openWith(long epoch, int checkpointVersion, Consumer<ZnodeBatch> changes)
      throws IOException {
    return zooKeeper.attempt(
        changes.andThen(
            batch ->
                batch.set(epochZnode(epoch), NO_DATA, HELD).check(CHECKPOINT, checkpointVersion)));
  }

  /** The id of the last transaction that added an entry or an epoch. */
  long lastChange(@Nullable Watcher watcher) throws IOException {
    while (true) {
      long newest =
          zooKeeper.children(JOURNAL, watcher).stream()
              .filter(name -> name.matches("[0-9]{1,18}"))
              .mapToLong(Long::parseLong)
              .max()
              .orElse(0);
      Stat stat = new Stat();
      zooKeeper.children(epochZnode(newest), watcher);
      if (zooKeeper.read(epochZnode(newest), watcher, stat) != null) {
        return Math.max(stat.getPzxid(), stat.getMzxid());
      } else if (newest == 0) {
        throw new FormatException("the journal is missing");
      }
    }
  }

  /** Opens a held epoch on a new checkpoint. Returns false if somebody has opened it first. */
  boolean jump(Checkpoint checkpoint) throws IOException {
    long epoch = checkpoint.epoch();
    return zooKeeper.attempt(
            batch -> {
              batch.set(epochZnode(epoch), NO_DATA, HELD).create(jumpZnode(epoch), NO_DATA);
              batch.set(CHECKPOINT, checkpoint.encode(), -1);
            })
        || zooKeeper.read(jumpZnode(epoch), null, null) != null;
  }

  /** Returns whether the checkpoint is now this one or a newer. If not, it can be tried again. */
  boolean publish(Checkpoint checkpoint, int fence) throws IOException {
    Stat stat = new Stat();
    return checkpoint(stat).epoch() >= checkpoint.epoch()
        || zooKeeper.attempt(
            batch ->
                batch
                    .set(CHECKPOINT, checkpoint.encode(), stat.getVersion())
                    .check(Journal.GC_FENCE, fence));
  }

  /** Deletes the epochs before the given one, which the checkpoint must already cover. */
  void trim(long firstKept) throws IOException {
    List<String> names = zooKeeper.children(JOURNAL, null);
    for (String name : names) {
      if (name.matches("[0-9]{1,18}") && Long.parseLong(name) < firstKept) {
        long number = Long.parseLong(name);
        String epoch = epochZnode(number);
        // Warns readers first, who would take a half-deleted epoch for a short one.
        zooKeeper.attempt(batch -> batch.set(epoch, NO_DATA, CLOSED));
        List<String> entries = zooKeeper.children(epoch, null);
        for (int i = 0; i < entries.size(); i += DELETE_BATCH) {
          List<String> some = entries.subList(i, Math.min(entries.size(), i + DELETE_BATCH));
          zooKeeper.attempt(batch -> some.forEach(entry -> batch.delete(epoch + "/" + entry)));
        }
        boolean jump = names.contains(name + ".jump");
        zooKeeper.attempt(batch -> (jump ? batch.delete(jumpZnode(number)) : batch).delete(epoch));
      }
    }
  }

  @CanIgnoreReturnValue
  private static ZnodeBatch closeEpochIn(ZnodeBatch batch, long epoch) {
    return batch.set(epochZnode(epoch), NO_DATA, OPEN).create(epochZnode(epoch + 1), NO_DATA);
  }

  private static String jumpZnode(long epoch) {
    return epochZnode(epoch) + ".jump";
  }

  private CompletableFuture<byte[]> request(ZooKeeper zk, long epoch, int index) {
    CompletableFuture<byte[]> reply = new CompletableFuture<>();
    String path = zooKeeper.path(entryZnode(epoch, index));
    zk.getData(
        path,
        false,
        (code, ignored, context, data, stat) -> AsyncReplies.complete(reply, code, data),
        null);
    return reply;
  }
}
