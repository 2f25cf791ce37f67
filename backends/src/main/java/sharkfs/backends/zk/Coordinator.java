package sharkfs.backends.zk;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Op;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.client.ZKClientConfig;
import org.apache.zookeeper.data.ACL;
import org.jspecify.annotations.Nullable;

/** One volume's subtree in ZooKeeper, through a session that is renewed whenever it expires. */
public final class Coordinator implements Closeable {
  private static final int SESSION_MILLIS = 20_000;

  /** Requests to ZooKeeper. They are run again after a lost connection, and must allow for that. */
  public interface Call<T extends @Nullable Object> {
    T run(ZooKeeper zk) throws KeeperException, InterruptedException, IOException;
  }

  private final String hosts;
  private final String root;
  private final Secret secret;
  private final Duration patience;
  private ZooKeeper session;
  private boolean closed;

  /** {@code patience} bounds how long a call goes on trying. */
  public Coordinator(String hosts, String volumeId, Secret secret, Duration patience)
      throws IOException {
    this.hosts = hosts;
    this.root = "/shark-" + volumeId;
    this.secret = secret;
    this.patience = patience;
    session = newSession();
  }

  /** The full path of one of the volume's znodes; the empty string names their parent. */
  public String path(String relative) {
    return relative.isEmpty() ? root : root + "/" + relative;
  }

  public List<ACL> acl() {
    return secret.acl();
  }

  public Duration patience() {
    return patience;
  }

  public Op create(String relative, byte[] data) {
    return Op.create(path(relative), data, acl(), CreateMode.PERSISTENT);
  }

  /** Creates a znode unless it exists. */
  public void ensure(String relative, byte[] data) throws IOException {
    call(
        zk -> {
          try {
            return zk.create(path(relative), data, acl(), CreateMode.PERSISTENT);
          } catch (KeeperException.NodeExistsException e) {
            return relative;
          }
        });
  }

  /** Any refusal that the call does not handle itself becomes an {@link IOException}. */
  public <T extends @Nullable Object> T call(Call<T> call) throws IOException {
    long deadline = System.nanoTime() + patience.toNanos();
    try {
      while (true) {
        try {
          return call.run(liveSession());
        } catch (KeeperException e) {
          if (!isConnectionFault(e.code())) {
            throw new IOException("ZooKeeper refused a request: " + e.getMessage(), e);
          }
          if (System.nanoTime() - deadline > 0) {
            throw new UnreachableException("ZooKeeper at " + hosts + " does not answer", e);
          }
          Thread.sleep(20);
        }
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while waiting for ZooKeeper");
    }
  }

  public synchronized boolean isConnected() {
    return session.getState().isConnected();
  }

  @Override
  public synchronized void close() throws IOException {
    closed = true;
    try {
      session.close();
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while leaving ZooKeeper");
    }
  }

  private synchronized ZooKeeper liveSession() throws IOException {
    if (closed) {
      throw new IOException("the connection to ZooKeeper has been closed");
    }
    if (session.getState() == ZooKeeper.States.AUTH_FAILED) {
      throw new IOException("ZooKeeper at " + hosts + " does not accept this credential");
    }
    if (!session.getState().isAlive()) {
      session = newSession();
    }
    return session;
  }

  private ZooKeeper newSession() throws IOException {
    ZKClientConfig config = new ZKClientConfig();
    config.setProperty(ZKClientConfig.ENABLE_CLIENT_SASL_KEY, "false");
    config.setProperty(ZKClientConfig.ZOOKEEPER_REQUEST_TIMEOUT, "" + patience.toMillis());
    ZooKeeper zk = new ZooKeeper(hosts, SESSION_MILLIS, event -> {}, config);
    zk.addAuthInfo(Secret.SCHEME, secret.login());
    return zk;
  }

  private static boolean isConnectionFault(KeeperException.Code code) {
    return switch (code) {
      case CONNECTIONLOSS, SESSIONEXPIRED, SESSIONMOVED, OPERATIONTIMEOUT, REQUESTTIMEOUT -> true;
      default -> false;
    };
  }
}
