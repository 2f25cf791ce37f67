package sharkfs.vfs.journal;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.stream.IntStream;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Op;
import org.apache.zookeeper.OpResult;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.data.Stat;
import sharkfs.backends.zk.Coordinator;

/**
 * The journal's layout in ZooKeeper. An epoch is a znode whose data version is its state, and its
 * entries are its sequential children. Each epoch counts afresh, so no 32-bit counter runs out.
 */
final class JournalZnodes {
  private static final String CHECKPOINT = "checkpoint";
  private static final String JOURNAL = "journal";
  private static final int OPEN = 0;
  private static final int SEALED = 1;
  private static final int READ_BATCH = 256;
  private static final int DELETE_BATCH = 500;
  private static final byte[] NO_DATA = new byte[0];

  /** Some entries of an epoch; {@code last} if the epoch is sealed and has none after them. */
  record Stretch(List<byte[]> entries, boolean last, boolean more) {}

  private final Coordinator coordinator;

  JournalZnodes(Coordinator coordinator) {
    this.coordinator = coordinator;
  }

  void format() throws IOException {
    coordinator.ensure(JOURNAL, NO_DATA);
    coordinator.ensure(epochZnode(0), NO_DATA);
    coordinator.ensure(CHECKPOINT, new Checkpoint(0, null).encode());
  }

  Checkpoint checkpoint() throws IOException {
    return Checkpoint.decode(coordinator.call(zk -> zk.getData(path(CHECKPOINT), false, null)));
  }

  /** Makes sure that later reads see all that was committed before now. */
  void sync() throws IOException {
    coordinator.call(
        zk -> {
          zk.sync(path(JOURNAL));
          return zk;
        });
  }

  /** Returns nothing if the epoch has been trimmed. */
  Optional<Stretch> read(long epoch, int from) throws IOException {
    return coordinator.call(
        zk -> {
          Stat stat = zk.exists(path(epochZnode(epoch)), false);
          if (stat == null || stat.getVersion() > SEALED) {
            return Optional.empty();
          }
          int end = Math.min(stat.getNumChildren(), from + READ_BATCH);
          List<CompletableFuture<byte[]>> replies =
              IntStream.range(from, end).mapToObj(i -> request(zk, entryPath(epoch, i))).toList();
          List<byte[]> entries = new ArrayList<>();
          try {
            for (CompletableFuture<byte[]> reply : replies) {
              entries.add(reply.get());
            }
          } catch (ExecutionException e) {
            if (e.getCause() instanceof KeeperException.NoNodeException) {
              return Optional.empty();
            }
            throw (KeeperException) requireNonNull(e.getCause());
          }
          boolean more = end < stat.getNumChildren();
          return Optional.of(new Stretch(entries, !more && stat.getVersion() == SEALED, more));
        });
  }

  /**
   * Returns the entry's index, or -1 if the epoch had been sealed. Either way, a copy that was sent
   * before a connection was lost may have landed earlier.
   */
  int append(long epoch, byte[] entry) throws IOException {
    String parent = path(epochZnode(epoch));
    List<Op> ops =
        List.of(
            Op.check(parent, OPEN),
            Op.create(parent + "/", entry, coordinator.acl(), CreateMode.PERSISTENT_SEQUENTIAL));

    return coordinator.call(
        zk -> {
          try {
            String created = ((OpResult.CreateResult) zk.multi(ops).get(1)).getPath();
            return Integer.parseInt(created.substring(parent.length() + 1));
          } catch (KeeperException.BadVersionException | KeeperException.NoNodeException e) {
            return -1;
          }
        });
  }

  /** Ends an epoch and starts the next, unless that has been done. */
  void seal(long epoch) throws IOException {
    attempt(
        List.of(
            Op.setData(path(epochZnode(epoch)), NO_DATA, OPEN),
            coordinator.create(epochZnode(epoch + 1), NO_DATA)));
  }

  /** Replaces the checkpoint, unless the one there is at least as new. */
  void publish(Checkpoint checkpoint) throws IOException {
    for (boolean done = false; !done; ) {
      Stat stat = new Stat();
      byte[] current = coordinator.call(zk -> zk.getData(path(CHECKPOINT), false, stat));
      done =
          Checkpoint.decode(current).epoch() >= checkpoint.epoch()
              || attempt(
                  List.of(Op.setData(path(CHECKPOINT), checkpoint.encode(), stat.getVersion())));
    }
  }

  /** Deletes the epochs before the given one, which the checkpoint must already cover. */
  void trim(long firstKept) throws IOException {
    for (String name : children(JOURNAL)) {
      if (Long.parseLong(name) < firstKept) {
        String epoch = JOURNAL + "/" + name;
        // Warns readers first, who would take a half-deleted epoch for a short one.
        attempt(List.of(Op.setData(path(epoch), NO_DATA, SEALED)));
        List<Op> deletes =
            children(epoch).stream()
                .map(entry -> Op.delete(path(epoch + "/" + entry), -1))
                .toList();
        for (int i = 0; i < deletes.size(); i += DELETE_BATCH) {
          attempt(deletes.subList(i, Math.min(deletes.size(), i + DELETE_BATCH)));
        }
        attempt(List.of(Op.delete(path(epoch), -1)));
      }
    }
  }

  /** Returns false if another node, or an earlier try, got there first. */
  private boolean attempt(List<Op> ops) throws IOException {
    return coordinator.call(
        zk -> {
          try {
            zk.multi(ops);
            return true;
          } catch (KeeperException.BadVersionException
              | KeeperException.NoNodeException
              | KeeperException.NotEmptyException e) {
            return false;
          }
        });
  }

  private List<String> children(String znode) throws IOException {
    return coordinator.call(
        zk -> {
          try {
            return zk.getChildren(path(znode), false);
          } catch (KeeperException.NoNodeException e) {
            return List.of();
          }
        });
  }

  private static CompletableFuture<byte[]> request(ZooKeeper zk, String path) {
    CompletableFuture<byte[]> reply = new CompletableFuture<>();
    zk.getData(
        path,
        false,
        (code, ignoredPath, context, data, stat) -> {
          if (code == KeeperException.Code.OK.intValue()) {
            reply.complete(data);
          } else {
            reply.completeExceptionally(
                KeeperException.create(KeeperException.Code.get(code), path));
          }
        },
        null);
    return reply;
  }

  private String entryPath(long epoch, int index) {
    return path(epochZnode(epoch) + String.format(Locale.ROOT, "/%010d", index));
  }

  private String path(String znode) {
    return coordinator.path(znode);
  }

  private static String epochZnode(long epoch) {
    return JOURNAL + "/" + epoch;
  }
}
