package sharkfs.backends.zk;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.zookeeper.WatchedEvent;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.client.ZKClientConfig;
import org.jspecify.annotations.Nullable;
import sharkfs.net.Refusal;

/**
 * Keeps a ZooKeeper session, starting another when one expires, and knows how long it has been
 * down.
 */
final class Sessions implements Closeable {
  private final Endpoint endpoint;
  private final Secret secret;
  private final Duration patience;
  private final List<Runnable> listeners = new CopyOnWriteArrayList<>();
  private ZooKeeper session;
  private int latest;
  private @Nullable IOException ended;
  private volatile boolean connected;
  private volatile long downSince = System.nanoTime();

  Sessions(Endpoint endpoint, Secret secret, Duration patience) throws IOException {
    this.endpoint = endpoint;
    this.secret = secret;
    this.patience = patience;
    session = open();
  }

  synchronized ZooKeeper current() throws IOException {
    if (ended != null) {
      throw ended;
    } else if (session.getState() == ZooKeeper.States.AUTH_FAILED) {
      throw new Refusal(
          Refusal.Reason.UNKNOWN_CREDENTIAL, "ZooKeeper does not accept this credential");
    } else if (!session.getState().isAlive()) {
      session = open();
    }
    return session;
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

  private ZooKeeper open() throws IOException {
    int number = begin();
    ZKClientConfig config = endpoint.clientConfig();
    config.setProperty(
        ZKClientConfig.ZOOKEEPER_REQUEST_TIMEOUT, Long.toString(patience.toMillis()));
    // Half the patience, so that a wait for a node that has died outlasts its session.
    ZooKeeper zk =
        new ZooKeeper(
            endpoint.hosts(), (int) patience.toMillis() / 2, event -> hear(number, event), config);
    zk.addAuthInfo(Secret.SCHEME, secret.login());
    return zk;
  }

  private synchronized int begin() {
    setConnected(false);
    return ++latest;
  }

  /** Each session has its own event thread, so news of an old one may follow that of the next. */
  private void hear(int number, WatchedEvent event) {
    if (event.getType() == Watcher.Event.EventType.None) {
      synchronized (this) {
        if (number == latest) {
          setConnected(event.getState() == Watcher.Event.KeeperState.SyncConnected);
        }
      }
      listeners.forEach(Runnable::run);
    }
  }

  private void setConnected(boolean now) {
    if (connected && !now) {
      downSince = System.nanoTime();
    }
    connected = now;
  }
}
