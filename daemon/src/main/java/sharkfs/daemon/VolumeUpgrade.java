package sharkfs.daemon;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Predicate;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.common.ErrorMessages;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.home.OwnVolume;
import sharkfs.daemon.home.ServedAddress;
import sharkfs.daemon.monitor.ReportZnodes;
import sharkfs.daemon.volume.RecoveryLogs;
import sharkfs.daemon.volume.VolumeConnection;
import sharkfs.vfs.admin.FormatUpgrade;
import sharkfs.vfs.recovery.RecoveryLog;

/** Raises a home's volume to the latest format, whether it is served, mounted or neither. */
public final class VolumeUpgrade {
  private static final String HEAD = Long.toHexString(ReportZnodes.HEAD);
  private static final Duration POLL = Duration.ofMillis(500);

  /** How long the others get to give their names, once one node is known to be alive. */
  private static final int POLLS_FOR_NAMES = 4;

  /** Long enough for the session of a node that has died to end. */
  private static final Duration SESSION_END = OwnVolume.TIMEOUT.multipliedBy(2).dividedBy(3);

  private static final int MAX_NAMED = 50;

  /** {@code upgraded} is false if there was nothing to do. */
  public record Result(String volume, int format, int previousFormat, boolean upgraded) {}

  private final Home home;
  private final Credential owner;
  private final VolumeConnection connection;
  private final NodeFiles files;
  private final String ownNode;

  private VolumeUpgrade(Home home, VolumeConnection connection) throws IOException {
    this.home = home;
    this.connection = connection;
    owner = Credential.read(home.keyFile());
    files = home.node(owner.volumeId());
    ownNode = Long.toHexString(files.savedSettings().id());
  }

  /** If it fails or is killed, it can be repeated. */
  public static Result run(Home home, Consumer<String> warnings) throws IOException {
    try (VolumeConnection connection = VolumeConnection.toOwnStore(home)) {
      return new VolumeUpgrade(home, connection).run(warnings);
    }
  }

  private Result run(Consumer<String> warnings) throws IOException {
    int before = connection.zooKeeper().accessList(null).format().number();
    FormatUpgrade upgrade = new FormatUpgrade(connection.zooKeeper(), deadNodes());
    if (before < VolumeFormat.LATEST) {
      // An old copy of the head is frozen by this, and so never takes the volume over.
      RecoveryLogs.of(connection, owner).requireNotSuperseded(OwnVolume.TIMEOUT);
      raise(upgrade);
    }
    record(warnings);
    // No node can reach a ZooKeeper that runs only for this command.
    Set<String> behind =
        connection.embedded() != null ? Set.of() : upgrade.awaitNodes(OwnVolume.TIMEOUT);
    String done = "the volume is in format " + VolumeFormat.LATEST;
    if (!behind.isEmpty()) {
      throw new IOException(
          done
              + ", but these have not switched to it yet: "
              + describe(behind, hosts())
              + ". See 'shark status' there, and then run this again");
    }
    if (ServedAddress.isRunningRelease1(home)) {
      throw new IOException(done + ", but release 1 has just begun to serve it; restart the head");
    }
    return new Result(owner.volumeId(), VolumeFormat.LATEST, before, before < VolumeFormat.LATEST);
  }

  /**
   * A process that was killed keeps its session for a while, or until ZooKeeper has run so long.
   */
  private Predicate<String> deadNodes() throws IOException {
    boolean isMounted = files.isLocked();
    boolean isServed = ServedAddress.isRunning(home);
    boolean hadNoOtherNodes = connection.embedded() != null && !ServedAddress.exists(home);
    return node ->
        hadNoOtherNodes || (node.equals(HEAD) && !isServed) || (node.equals(ownNode) && !isMounted);
  }

  /** A node that does not answer may have died, so its session is given the time to end. */
  private void raise(FormatUpgrade upgrade) throws IOException {
    long deadline = System.nanoTime() + SESSION_END.toNanos();
    int pollsLeft = POLLS_FOR_NAMES;
    for (Map<String, String> hosts = Map.of(); ; hosts = hosts()) {
      SortedSet<String> here = release1Here();
      SortedSet<String> earlier = here.isEmpty() ? upgrade.attempt() : upgrade.earlierNodes();
      earlier.addAll(here);
      boolean someAlive = !here.isEmpty() || !Collections.disjoint(earlier, hosts.keySet());
      if (earlier.isEmpty()) {
        return;
      } else if (connection.embedded() != null) {
        if (someAlive
            || System.nanoTime() - deadline > 0
            || ServedAddress.require(home).isCalledWithin(SESSION_END)) {
          throw new IOException(
              "nothing was changed, since these ran release 1 when the head stopped: "
                  + describe(earlier, hosts)
                  + ". Run 'shark serve' to learn whether they still do, and then this again");
        }
      } else if ((someAlive && --pollsLeft == 0) || System.nanoTime() - deadline > 0) {
        throw new IOException(
            "nothing was changed, since these still run release 1: "
                + describe(earlier, hosts)
                + ". Stop each, or start it again with this release");
      }
    }
  }

  /** The home's locks show these before ZooKeeper does. A head may never show there. */
  private SortedSet<String> release1Here() throws IOException {
    SortedSet<String> found = new TreeSet<>();
    if (ServedAddress.isRunningRelease1(home)) {
      found.add(HEAD);
    }
    if (files.isLockedByRelease1()) {
      found.add(ownNode);
    }
    return found;
  }

  private void record(Consumer<String> warnings) {
    try {
      RecoveryLog log = RecoveryLogs.of(connection, owner);
      if (log.isBehind(null)) {
        log.write();
      }
    } catch (IOException e) {
      warnings.accept(
          "the head will bring the recovery record up to date when it can: "
              + ErrorMessages.describe(e));
    }
  }

  private Map<String, String> hosts() throws IOException {
    return new ReportZnodes(connection.zooKeeper()).askForHosts(POLL);
  }

  private String describe(Set<String> nodes, Map<String, String> hosts) throws IOException {
    List<String> names = new ArrayList<>();
    for (String node : nodes.stream().limit(MAX_NAMED).toList()) {
      if (node.equals(HEAD)) {
        names.add("the head");
      } else if (node.equals(ownNode)) {
        names.add("node " + node + " on " + files.lastMountPoint() + " here");
      } else {
        names.add("node " + node + (hosts.containsKey(node) ? " on " + hosts.get(node) : ""));
      }
    }
    return String.join(", ", names)
        + (nodes.size() > MAX_NAMED ? ", and " + (nodes.size() - MAX_NAMED) + " more" : "");
  }
}
