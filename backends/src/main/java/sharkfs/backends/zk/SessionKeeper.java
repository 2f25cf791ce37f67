package sharkfs.backends.zk;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.WatchedEvent;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.client.ZKClientConfig;
import org.jspecify.annotations.Nullable;
import sharkfs.net.RefusedException;

/**
 * Keeps a ZooKeeper session, starting another when one expires, and knows how long it has been
 * down.
 */
final class SessionKeeper implements Closeable {
  private static final long RECHECK_MILLIS = 100;
  private static final Duration RECONNECT_LIMIT = Duration.ofSeconds(5);

  private final ZooKeeperEndpoint endpoint;
  private final ZooKeeperSecret secret;
  private final Duration requestTimeout;
  private final List<Runnable> listeners = new CopyOnWriteArrayList<>();
  private ZooKeeper session;
  private ReconnectGate gate;
  private long openedAt;
  private int latest;
  private @Nullable IOException ended;
  private volatile @Nullable ConnectionCheck check;
  private volatile @Nullable IOException rejection;

  /** Whether the session has been in use, and so may own ephemeral znodes. */
  private boolean used;

  /** Whether the client has a connection, usable or not. */
  private boolean established;

  /** When the client lost a connection that it had; null unless it is without one since. */
  private @Nullable Long lostAt;

  private volatile boolean connected;
  private volatile long downSince = System.nanoTime();

  SessionKeeper(ZooKeeperEndpoint endpoint, ZooKeeperSecret secret, Duration timeout)
      throws IOException {
    this.endpoint = endpoint;
    this.secret = secret;
    this.requestTimeout = timeout;
    gate = new ReconnectGate(endpoint.hosts());
    session = open(null);
  }

  synchronized ZooKeeper current() throws IOException {
    if (ended != null) {
      throw ended;
    } else if (session.getState() == ZooKeeper.States.AUTH_FAILED) {
      throw new RefusedException(
          RefusedException.Reason.UNKNOWN_CREDENTIAL, "ZooKeeper does not accept this credential");
    } else if (!session.getState().isAlive()) {
      // The client gives a session up once no server has answered for longer than its timeout. But
      // a server that was down has kept it, with its locks, so the server is asked first.
      boolean mayBeKept =
          session.getSessionId() != 0
              && System.nanoTime() - openedAt > requestTimeout.toNanos() / 2;
      replace(mayBeKept ? session : null);
    } else if (lostAt != null && System.nanoTime() - lostAt > RECONNECT_LIMIT.toNanos()) {
      // A server that has been rolled back hangs up on a client which has seen later transactions,
      // and that client tries for ever. A new one gets in, and is told why by the check. Closing
      // the old one could end the session; this ends only the client.
      session.getTestable().injectSessionExpiration();
      replace(session);
    }
    IOException rejected = rejection;
    if (rejected != null) {
      throw new IOException(rejected.getMessage(), rejected);
    }
    return session;
  }

  /** Returns the gate that a call on this client has entered, or null if it must wait. */
  synchronized @Nullable ReconnectGate enter(ZooKeeper zk) {
    return connected && zk.equals(session) && gate.enter() ? gate : null;
  }

  void checkConnectionsWith(ConnectionCheck newCheck) {
    check = newCheck;
  }

  /** Why the server that answers now is not used, if it is not. */
  @Nullable String rejection() {
    IOException rejected = rejection;
    return rejected == null ? null : rejected.getMessage();
  }

  void onChange(Runnable listener) {
    listeners.add(listener);
  }

  boolean isConnected() {
    return connected;
  }

  Duration downtime() {
    return connected ? Duration.ZERO : Duration.ofNanos(System.nanoTime() - downSince);
  }

  /** Every later call fails with the given reason. */
  void end(IOException reason) throws IOException {
    ZooKeeper last;
    synchronized (this) {
      ended = ended == null ? reason : ended;
      last = session;
    }
    try {
      last.close();
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while leaving ZooKeeper");
    }
  }

  @Override
  public void close() throws IOException {
    end(new IOException("the connection to ZooKeeper has been closed"));
  }

  private synchronized void replace(@Nullable ZooKeeper resumed) throws IOException {
    gate = new ReconnectGate(endpoint.hosts());
    session = open(resumed);
  }

  private ZooKeeper open(@Nullable ZooKeeper resumed) throws IOException {
    int number = begin(resumed != null);
    ZKClientConfig config = endpoint.clientConfig();
    config.setProperty(
        ZKClientConfig.ZOOKEEPER_REQUEST_TIMEOUT, Long.toString(requestTimeout.toMillis()));
    // Half the request timeout, so that a wait for a node that has died outlasts its session.
    int timeout = (int) requestTimeout.toMillis() / 2;
    ReconnectGate own = gate;
    Watcher watcher = event -> onEvent(number, own, event);
    ZooKeeper zk =
        resumed == null
            ? new ZooKeeper(endpoint.hosts(), timeout, watcher, false, own, config)
            : new ZooKeeper(
                endpoint.hosts(),
                timeout,
                watcher,
                resumed.getSessionId(),
                resumed.getSessionPasswd(),
                false,
                own,
                config);
    zk.addAuthInfo(ZooKeeperSecret.SCHEME, secret.login());
    return zk;
  }

  private synchronized int begin(boolean resuming) {
    setConnected(false);
    openedAt = System.nanoTime();
    used &= resuming;
    established = false;
    lostAt = null;
    return ++latest;
  }

  /**
   * Each session has its own event thread, so an event of an old one may follow that of the next.
   */
  private void onEvent(int number, ReconnectGate own, WatchedEvent event) {
    if (event.getType() == Watcher.Event.EventType.None) {
      noteConnection(number, event.getState());
      int attempts = own.attempts();
      boolean usable =
          event.getState() == Watcher.Event.KeeperState.SyncConnected
              && passesCheck(number)
              && own.open(attempts);
      synchronized (this) {
        if (number == latest) {
          setConnected(usable);
          used |= usable;
          if (usable || event.getState() == Watcher.Event.KeeperState.Disconnected) {
            rejection = null;
          }
        }
      }
      listeners.forEach(Runnable::run);
    }
  }

  private synchronized void noteConnection(int number, Watcher.Event.KeeperState state) {
    if (number == latest && state == Watcher.Event.KeeperState.SyncConnected) {
      established = true;
      lostAt = null;
    } else if (number == latest && established) {
      established = false;
      lostAt = System.nanoTime();
    }
  }

  /** If the connection breaks meanwhile, the next one is checked in its turn. */
  private boolean passesCheck(int number) {
    ConnectionCheck required = check;
    ZooKeeper zk;
    synchronized (this) {
      if (required == null || number != latest) {
        return true;
      }
      zk = session;
    }
    try {
      while (zk.getState().isConnected()) {
        try {
          if (endpoint.replicated()) {
            zk.sync("/"); // A new client may be let in by a server that lags behind the last.
          }
          required.run(zk);
          return true;
        } catch (KeeperException.NoAuthException e) {
          return true; // The first call will say that the credential has been revoked.
        } catch (KeeperException e) {
          Thread.sleep(RECHECK_MILLIS);
        } catch (IOException e) {
          reject(zk, e);
          break;
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    return false;
  }

  /** A session that has been in use is ended, or others would wait for its leases and locks. */
  private void reject(ZooKeeper zk, IOException reason) throws InterruptedException {
    boolean mayOwnZnodes;
    synchronized (this) {
      rejection = reason;
      mayOwnZnodes = used;
    }
    if (mayOwnZnodes) {
      zk.close();
    }
  }

  private void setConnected(boolean now) {
    if (connected && !now) {
      downSince = System.nanoTime();
    }
    connected = now;
  }
}
