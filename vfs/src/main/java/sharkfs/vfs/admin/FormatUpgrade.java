package sharkfs.vfs.admin;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.apache.zookeeper.OpResult;
import org.apache.zookeeper.data.Stat;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.gc.NodeFormat;

/**
 * Raises a volume to the latest format, in one change of ZooKeeper. Only its owner can. Nodes are
 * named by their ids in hexadecimal.
 *
 * <p>Every change that any release makes is on condition that the access list is the one that it
 * has read. The upgrade rewrites that in a format which release 1 cannot read, and so shuts out
 * even a node that was cut off meanwhile.
 */
public final class FormatUpgrade {
  private static final int TRIES = 100;
  private static final int READ_AT_ONCE = 500;
  private static final Duration POLL = Duration.ofMillis(100);

  /** Where nodes that take leases are present. One that is starting may be only there. */
  private static final String LEASE_HOLDERS = "nodes";

  private final ZooKeeperClient zooKeeper;
  private final Predicate<String> isDead;

  /** {@code isDead} tells the nodes that are known to have stopped, though their sessions last. */
  public FormatUpgrade(ZooKeeperClient zooKeeper, Predicate<String> isDead) {
    this.zooKeeper = zooKeeper;
    this.isDead = isDead;
  }

  /** The nodes that do not know the latest format. One that is starting may be among them. */
  public SortedSet<String> earlierNodes() throws IOException {
    List<String> holders = zooKeeper.children(LEASE_HOLDERS, null);
    SortedMap<String, NodeFormat> nodes = presentNodes();
    holders.forEach(node -> nodes.putIfAbsent(node, NodeFormat.RELEASE_1));
    return liveAmong(nodes, node -> node.known() < VolumeFormat.LATEST);
  }

  /**
   * Returns {@link #earlierNodes}. If there are any, nothing has changed, and otherwise the volume
   * is in the latest format.
   */
  public SortedSet<String> attempt() throws IOException {
    for (int tries = 0; tries < TRIES; tries++) {
      zooKeeper.barrier();
      AccessList accessList = zooKeeper.accessList(null);
      if (accessList.format().number() == VolumeFormat.LATEST) {
        return new TreeSet<>();
      } else if (accessList.frozen() != null) {
        throw new IOException(accessList.frozen());
      }
      Stat present = stat(AccessList.GC_PRESENCE);
      Stat holders = stat(LEASE_HOLDERS);
      SortedSet<String> earlier = earlierNodes();
      if (!earlier.isEmpty()) {
        return earlier;
      }
      VolumeConfig next = VolumeConfig.read(zooKeeper).with(VolumeFormat.of(VolumeFormat.LATEST));
      new AccessAdmin(zooKeeper)
          .changeFormat(
              accessList,
              next.format(),
              next.encode(),
              batch ->
                  batch
                      .checkNoNewChild(AccessList.GC_PRESENCE, present)
                      .checkNoNewChild(LEASE_HOLDERS, holders)
                      .create(AccessList.READERS, ZnodeBatch.NO_DATA));
    }
    throw new IOException("nodes keep mounting the volume; try again when they have done so");
  }

  /**
   * Waits until every node that is present works in the latest format. Returns those that don't.
   */
  public Set<String> awaitNodes(Duration limit) throws IOException {
    long deadline = System.nanoTime() + limit.toNanos();
    for (WakeSignal pause = new WakeSignal(); ; pause.poll(POLL)) {
      zooKeeper.barrier();
      Set<String> behind = liveAmong(presentNodes(), node -> node.adopted() < VolumeFormat.LATEST);
      if (behind.isEmpty() || System.nanoTime() - deadline > 0) {
        return behind;
      }
    }
  }

  private SortedSet<String> liveAmong(Map<String, NodeFormat> nodes, Predicate<NodeFormat> wanted) {
    SortedSet<String> found = new TreeSet<>(nodes.keySet());
    found.removeIf(node -> isDead.test(node) || !wanted.test(nodes.get(node)));
    return found;
  }

  private SortedMap<String, NodeFormat> presentNodes() throws IOException {
    SortedMap<String, NodeFormat> nodes = new TreeMap<>();
    List<String> names = zooKeeper.children(AccessList.GC_PRESENCE, null);
    for (int from = 0; from < names.size(); from += READ_AT_ONCE) {
      List<String> some = names.subList(from, Math.min(names.size(), from + READ_AT_ONCE));
      List<Optional<OpResult.GetDataResult>> read =
          zooKeeper.readAll(
              some.stream().map(node -> AccessList.GC_PRESENCE + "/" + node).toList());
      for (int i = 0; i < some.size(); i++) {
        if (read.get(i).isPresent()) {
          nodes.put(some.get(i), NodeFormat.decode(read.get(i).get().getData()));
        }
      }
    }
    return nodes;
  }

  private Stat stat(String znode) throws IOException {
    Stat stat = new Stat();
    if (zooKeeper.read(znode, null, stat) == null) {
      throw new FormatException("ZooKeeper lacks " + zooKeeper.path(znode));
    }
    return stat;
  }
}
