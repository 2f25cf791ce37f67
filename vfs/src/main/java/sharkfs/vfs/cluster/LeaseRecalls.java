package sharkfs.vfs.cluster;

import static sharkfs.backends.zk.ZnodeBatch.NO_DATA;

import java.io.IOException;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import org.apache.zookeeper.CreateMode;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.OutageException;
import sharkfs.vfs.callback.Callback;
import sharkfs.vfs.callback.ForeignDelegations;

/** Asks other nodes for their leases. A recall is a znode, and deleting it is the answer. */
public final class LeaseRecalls implements ForeignDelegations.Recalls {
  static final String NODES = "nodes";

  private static final Duration LIVENESS_CHECK = Duration.ofMillis(250);

  private final ZooKeeperClient zooKeeper;

  public LeaseRecalls(ZooKeeperClient zooKeeper) {
    this.zooKeeper = zooKeeper;
  }

  public static void format(ZooKeeperClient zooKeeper) throws IOException {
    zooKeeper.attempt(batch -> batch.create(NODES, NO_DATA).create(AccessList.MAILBOXES, NO_DATA));
  }

  static String presenceOf(long node) {
    return NODES + "/" + Long.toHexString(node);
  }

  static String mailboxOf(long node) {
    return Callback.mailboxOf(node);
  }

  @Override
  public boolean askForDirectory(long holder, long directory, boolean toChange) throws IOException {
    LeaseRecall.Kind kind =
        toChange ? LeaseRecall.Kind.DIRECTORY_TO_CHANGE : LeaseRecall.Kind.DIRECTORY;
    return ask(holder, new LeaseRecall(directory, 0, kind));
  }

  /** Returns true when the holder has done as asked, and false if its session is over. */
  boolean ask(long holder, LeaseRecall recall) throws IOException {
    return ask(holder, recall, new WakeSignal(), () -> false);
  }

  /** It also returns true if {@code needless} says so, which is asked when the signal is raised. */
  boolean ask(long holder, LeaseRecall recall, WakeSignal changed, BooleanSupplier needless)
      throws IOException {
    long deadline = System.nanoTime() + zooKeeper.timeout().plusSeconds(5).toNanos();
    String znode = mailboxOf(holder) + "/" + recall.toName();
    long postedIn = 0;
    boolean answered = false;
    try {
      while (!answered && zooKeeper.read(presenceOf(holder), null, null) != null) {
        if (needless.getAsBoolean()) {
          return true;
        } else if (System.nanoTime() - deadline > 0) {
          throw new OutageException(
              "node "
                  + Long.toHexString(holder)
                  + " has uncommitted changes to the file, and does not commit them");
        }
        // The znode also vanishes with this node's session, which must not pass for an answer.
        long session = zooKeeper.sessionId();
        if (session != postedIn) {
          zooKeeper.attempt(batch -> batch.create(znode, NO_DATA, CreateMode.EPHEMERAL));
          postedIn = session;
        }
        boolean gone = zooKeeper.read(znode, changed, null) == null;
        if (!gone) {
          changed.await(LIVENESS_CHECK);
          gone = zooKeeper.read(znode, changed, null) == null;
        }
        answered = gone && zooKeeper.sessionId() == postedIn;
      }
      return answered;
    } finally {
      if (postedIn != 0 && !answered && zooKeeper.isConnected()) {
        zooKeeper.attempt(batch -> batch.delete(znode));
      }
    }
  }
}
