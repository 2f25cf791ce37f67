package sharkfs.backends.zk;

import java.security.MessageDigest;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.server.ServerCnxn;
import org.apache.zookeeper.server.auth.DigestAuthenticationProvider;

/**
 * Digest authentication that turns strangers away. ZooKeeper's own accepts every password, and
 * leaves its holder free to fill the server with znodes. All servers of a process share one.
 */
public final class Doorkeeper extends DigestAuthenticationProvider {
  private static final List<Secret> ADMITTED = new CopyOnWriteArrayList<>();

  /** Called by ZooKeeper. */
  public Doorkeeper() {}

  static void admit(Secret secret) {
    ADMITTED.add(secret);
  }

  static void forget(Secret secret) {
    ADMITTED.remove(secret);
  }

  @Override
  public KeeperException.Code handleAuthentication(ServerCnxn connection, byte[] login) {
    for (Secret secret : ADMITTED) {
      if (MessageDigest.isEqual(secret.login(), login)) {
        connection.addAuthInfo(secret.id());
        return KeeperException.Code.OK;
      }
    }
    return KeeperException.Code.AUTHFAILED;
  }
}
