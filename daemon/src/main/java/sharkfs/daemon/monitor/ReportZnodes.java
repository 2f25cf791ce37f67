package sharkfs.daemon.monitor;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.locks.LockSupport;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.data.Stat;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;

/**
 * The znodes through which a status page polls a volume's nodes. A page creates {@code
 * reports/wanted} anew, and each node answers by creating {@code reports/NODE} anew. All are
 * ephemeral, and are replaced rather than set because a read-only credential cannot set.
 */
public final class ReportZnodes {
  /**
   * The id of the head's own view of the volume, which is no mount. Other nodes' ids are random.
   */
  public static final long HEAD = 1;

  private static final String WANTED = "wanted";
  private static final Pattern NODE = Pattern.compile("[0-9a-f]{1,16}");
  private static final int MAX_READ = 1000;

  /** {@code ageMs} is how long before the last poll it was written. */
  record Posted(String node, long ageMs, NodeReport report) {}

  private final ZooKeeperClient zooKeeper;

  public ReportZnodes(ZooKeeperClient zooKeeper) {
    this.zooKeeper = zooKeeper;
  }

  /** For the head, when it starts. */
  public void createParent() throws IOException {
    zooKeeper.attempt(batch -> batch.create(AccessList.REPORTS, ZnodeBatch.NO_DATA));
  }

  /** ZooKeeper's clock. Empty if the volume has never been served. */
  public Optional<Instant> time() throws IOException {
    String name = "clock-" + UUID.randomUUID();
    post(name, ZnodeBatch.NO_DATA);
    Optional<Stat> made = stat(name, null);
    zooKeeper.attempt(batch -> batch.delete(znode(name)));
    return made.map(stat -> Instant.ofEpochMilli(stat.getCtime()));
  }

  /** How many mounts are connected to ZooKeeper. */
  public int countMounts() throws IOException {
    return (int)
        zooKeeper.children(AccessList.GC_PRESENCE, null).stream()
            .filter(node -> !node.equals(Long.toHexString(HEAD)))
            .count();
  }

  /** The host names of the nodes that have reported, by their ids, after they had so long. */
  public Map<String, String> askForHosts(Duration time) throws IOException {
    requestReports();
    LockSupport.parkNanos(time.toNanos());
    return read().stream().collect(Collectors.toMap(Posted::node, each -> each.report().host()));
  }

  void requestReports() throws IOException {
    post(WANTED, ZnodeBatch.NO_DATA);
  }

  /** A number that is new for each poll, or 0 if there is none. The watcher fires at the next. */
  long lastRequest(Watcher watcher) throws IOException {
    return stat(WANTED, watcher).map(Stat::getCzxid).orElse(0L);
  }

  void answer(long node, NodeReport report) throws IOException {
    post(Long.toHexString(node), report.encode());
  }

  /** One at a time, since a reply with many could be made too large for the connection. */
  List<Posted> read() throws IOException {
    long polledAt = stat(WANTED, null).map(Stat::getCtime).orElse(0L);
    List<Posted> posted = new ArrayList<>();
    for (String node :
        zooKeeper.children(AccessList.REPORTS, null).stream()
            .filter(NODE.asMatchPredicate())
            .sorted()
            .limit(MAX_READ)
            .toList()) {
      Stat stat = new Stat();
      Optional.ofNullable(zooKeeper.read(znode(node), null, stat))
          .flatMap(NodeReport::decode)
          .ifPresent(
              report ->
                  posted.add(new Posted(node, Math.max(0, polledAt - stat.getCtime()), report)));
    }
    return posted;
  }

  private void post(String name, byte[] data) throws IOException {
    String znode = znode(name);
    if (!zooKeeper.attempt(
        batch -> batch.delete(znode).create(znode, data, CreateMode.EPHEMERAL))) {
      zooKeeper.attempt(batch -> batch.create(znode, data, CreateMode.EPHEMERAL));
    }
  }

  private Optional<Stat> stat(String name, @Nullable Watcher watcher) throws IOException {
    return zooKeeper.call(
        zk -> Optional.ofNullable(zk.exists(zooKeeper.path(znode(name)), watcher)));
  }

  private static String znode(String name) {
    return AccessList.REPORTS + "/" + name;
  }
}
