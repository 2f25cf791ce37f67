package sharkfs.vfs.cluster;

import static sharkfs.backends.zk.ZnodeBatch.NO_DATA;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.data.Stat;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;

/**
 * Where nodes post their claims: a znode for each file and session, under one of a fixed set of
 * stripes. Taking a lock changes the stripe's version, so of two that race only one succeeds.
 */
public final class LockZnodes {
  /** The version of a reading that was known without asking. */
  static final int NOT_READ = Integer.MIN_VALUE;

  private static final String ROOT = "locks";
  private static final int STRIPES = 64;

  /** What other sessions claim on a file. {@code ticket} is greater than any drawn before. */
  record Reading(List<LockClaims> others, long session, int version, long ticket) {}

  private final ZooKeeperClient zooKeeper;

  public LockZnodes(ZooKeeperClient zooKeeper) {
    this.zooKeeper = zooKeeper;
  }

  public static void format(ZooKeeperClient zooKeeper) throws IOException {
    zooKeeper.attempt(
        batch -> {
          batch.create(ROOT, NO_DATA);
          IntStream.range(0, STRIPES).forEach(stripe -> batch.create(stripeOf(stripe), NO_DATA));
        });
  }

  /** The watcher is told when any of the claims that were read changes. */
  Reading read(long inode, @Nullable Watcher watcher) throws IOException {
    long session = zooKeeper.sessionId();
    Stat stripe = new Stat();
    List<LockClaims> others = new ArrayList<>();
    for (String name :
        zooKeeper.call(zk -> zk.getChildren(zooKeeper.path(stripeOf(inode)), false, stripe))) {
      String znode = stripeOf(inode) + "/" + name;
      if (name.startsWith(inode + "-") && !znode.equals(znodeOf(inode, session))) {
        byte[] bytes = zooKeeper.read(znode, watcher, null);
        if (bytes != null) {
          others.add(LockClaims.decode(bytes));
        }
      }
    }
    return new Reading(
        others, session, stripe.getVersion(), Math.max(stripe.getMzxid(), stripe.getPzxid()));
  }

  /**
   * Posts claims that hold more than before. Returns false if the reading is out of date.
   *
   * @param posted whether the file's znode is likely to exist
   */
  boolean take(long inode, Reading reading, LockClaims claims, boolean posted) throws IOException {
    return post(
        inode,
        reading.session(),
        claims,
        posted,
        batch -> batch.set(stripeOf(inode), NO_DATA, reading.version()));
  }

  /** Posts claims that hold no more than before. Does nothing if the session is over. */
  void update(long inode, long session, LockClaims claims, boolean posted) throws IOException {
    post(inode, session, claims, posted, batch -> {});
  }

  @CanIgnoreReturnValue
  private boolean post(
      long inode, long session, LockClaims claims, boolean posted, Consumer<ZnodeBatch> condition)
      throws IOException {
    String znode = znodeOf(inode, session);
    return zooKeeper.call(
        zk -> {
          if (zk.getSessionId() != session) {
            return false;
          }
          // A request that failed may have taken effect, so the guess can be wrong.
          for (boolean exists : List.of(posted, !posted)) {
            try {
              zooKeeper.send(zk, condition.andThen(change(znode, claims, exists)));
              return true;
            } catch (KeeperException.BadVersionException e) {
              return false;
            } catch (KeeperException.NoNodeException | KeeperException.NodeExistsException e) {
              if (claims.isEmpty()) {
                return false;
              }
            }
          }
          // An earlier try has taken effect in between. Have this one run again.
          throw new KeeperException.ConnectionLossException();
        });
  }

  private static Consumer<ZnodeBatch> change(String znode, LockClaims claims, boolean exists) {
    return claims.isEmpty()
        ? batch -> batch.delete(znode)
        : exists
            ? batch -> batch.set(znode, claims.encode(), -1)
            : batch -> batch.create(znode, claims.encode(), CreateMode.EPHEMERAL);
  }

  private static String stripeOf(long inode) {
    return ROOT + "/" + inode % STRIPES;
  }

  private static String znodeOf(long inode, long session) {
    return stripeOf(inode) + "/" + inode + "-" + Long.toHexString(session);
  }
}
