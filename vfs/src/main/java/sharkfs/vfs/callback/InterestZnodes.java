package sharkfs.vfs.callback;

import static sharkfs.backends.zk.ZnodeBatch.NO_DATA;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.OpResult;
import org.apache.zookeeper.data.Stat;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/**
 * The interests that nodes have posted: an ephemeral znode for each node, which is replaced at
 * every change. Their parent's version moves on whenever one grows.
 */
final class InterestZnodes {
  private static final String READERS = AccessList.READERS;
  private static final int FORMAT = 1;
  private static final int READ_BATCH = 32;

  /** The other nodes' interests, by the names of their znodes. */
  record Table(int version, long lastChange, Map<String, RangeSet> interests) {
    Set<Long> interestedIn(List<Long> scopes) {
      Set<Long> nodes = new HashSet<>();
      for (Map.Entry<String, RangeSet> node : interests.entrySet()) {
        for (long scope : scopes) {
          if (scope == Scopes.ANY || node.getValue().contains(scope)) {
            nodes.add(nodeOf(node.getKey()));
          }
        }
      }
      return nodes;
    }

    /** That no interest has grown since it was read. */
    Transaction.Assumption assumption() {
      return new Transaction.Assumption(READERS, version);
    }
  }

  private final ZooKeeperClient zooKeeper;
  private final long self;
  private volatile @Nullable Table last;
  private volatile boolean outdated;

  InterestZnodes(ZooKeeperClient zooKeeper, long self) {
    this.zooKeeper = zooKeeper;
    this.self = self;
  }

  /** As it was last read. It may be out of date in either direction. */
  Table cached() throws IOException {
    Table table = last;
    return table == null || outdated ? read() : table;
  }

  /** Has {@link #cached} read it again. */
  void doubt() {
    outdated = true;
  }

  /** It has every interest that was posted before this node's latest commit, and still stands. */
  @CanIgnoreReturnValue
  Table read() throws IOException {
    outdated = false;
    Table before = last;
    Stat stat = new Stat();
    if (zooKeeper.read(READERS, null, stat) != null
        && before != null
        && before.version() == stat.getVersion()
        && before.lastChange() == stat.getPzxid()) {
      return before;
    }
    List<String> names = zooKeeper.call(zk -> zk.getChildren(zooKeeper.path(READERS), false, stat));
    Map<String, RangeSet> interests = new HashMap<>();
    List<String> unknown = new ArrayList<>();
    for (String name : names) {
      RangeSet known = before == null ? null : before.interests().get(name);
      if (known != null) {
        interests.put(name, known);
      } else if (nodeOf(name) != self && nodeOf(name) != 0) {
        unknown.add(name);
      }
    }
    for (int from = 0; from < unknown.size(); from += READ_BATCH) {
      List<String> some = unknown.subList(from, Math.min(unknown.size(), from + READ_BATCH));
      List<Optional<OpResult.GetDataResult>> found =
          zooKeeper.readAll(some.stream().map(InterestZnodes::znodeOf).toList());
      for (int i = 0; i < some.size(); i++) {
        // One that has gone may have been replaced by any other.
        interests.put(some.get(i), found.get(i).map(InterestZnodes::decode).orElse(RangeSet.ALL));
      }
    }
    Table table = new Table(stat.getVersion(), stat.getPzxid(), interests);
    last = table;
    return table;
  }

  String newName() {
    return Long.toHexString(self) + "-" + Long.toHexString(ThreadLocalRandom.current().nextLong());
  }

  /** Returns false if the former znode was not there, or may not have been. */
  boolean replace(String former, String name, RangeSet interest, boolean grows) throws IOException {
    return zooKeeper.attempt(batch -> create(batch.delete(znodeOf(former)), name, interest, grows));
  }

  /** Takes the place of whatever this node, or an earlier run of it, has posted. */
  void post(String name, RangeSet interest) throws IOException {
    if (!zooKeeper.attempt(batch -> create(batch, name, interest, true)) && !exists(name)) {
      throw new IOException("ZooKeeper lacks the volume's znode " + READERS);
    }
    deleteAllOf(self, name);
  }

  boolean exists(String name) throws IOException {
    return zooKeeper.call(zk -> zk.exists(zooKeeper.path(znodeOf(name)), false) != null);
  }

  /** From then on, no change waits for that node. */
  void withdraw(long node) throws IOException {
    deleteAllOf(node, "");
  }

  /** The same, together with another change. Returns false if that was refused. */
  boolean withdraw(long node, Consumer<ZnodeBatch> notice) throws IOException {
    List<String> names =
        zooKeeper.children(READERS, null).stream().filter(name -> nodeOf(name) == node).toList();
    return zooKeeper.attempt(
        notice.andThen(batch -> names.forEach(name -> batch.delete(znodeOf(name)))));
  }

  private void deleteAllOf(long node, String except) throws IOException {
    for (String name : zooKeeper.children(READERS, null)) {
      if (nodeOf(name) == node && !name.equals(except)) {
        zooKeeper.attempt(batch -> batch.delete(znodeOf(name)));
      }
    }
  }

  private static void create(ZnodeBatch batch, String name, RangeSet interest, boolean grows) {
    Encoder out = new Encoder().u8(FORMAT);
    interest.encode(out);
    batch.create(znodeOf(name), out.toBytes(), CreateMode.EPHEMERAL);
    if (grows) {
      batch.set(READERS, NO_DATA, -1);
    }
  }

  /** One that cannot be understood is taken to cover everything. */
  private static RangeSet decode(OpResult.GetDataResult znode) {
    try {
      Decoder in = new Decoder("an interest", Objects.requireNonNullElse(znode.getData(), NO_DATA));
      in.expectFormat(FORMAT);
      return RangeSet.decode(in);
    } catch (FormatException e) {
      return RangeSet.ALL;
    }
  }

  private static String znodeOf(String name) {
    return READERS + "/" + name;
  }

  /** Zero for a name that no node made. */
  private static long nodeOf(String name) {
    try {
      return Long.parseLong(name, 0, name.indexOf('-'), 16);
    } catch (NumberFormatException | IndexOutOfBoundsException e) {
      return 0;
    }
  }
}
