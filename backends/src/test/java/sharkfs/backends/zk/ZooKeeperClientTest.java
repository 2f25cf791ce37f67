package sharkfs.backends.zk;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.data.Stat;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What ZooKeeper's documentation says that it may do. */
class ZooKeeperClientTest {
  private static final ZooKeeperSecret OWNER = new ZooKeeperSecret(new byte[] {1});

  private EmbeddedZooKeeper server;
  private ZooKeeperClient zooKeeper;

  @BeforeEach
  void start(@TempDir Path directory) throws IOException {
    server = new EmbeddedZooKeeper(directory, OWNER);
    zooKeeper = new ZooKeeperClient(server.endpoint(), "v", OWNER, Duration.ofSeconds(30));
    new AccessAdmin(zooKeeper).createVolume(OWNER, ZnodeBatch.NO_DATA);
  }

  @AfterEach
  void stop() throws IOException {
    zooKeeper.close();
    server.close();
  }

  @Test
  void aThrottledRequestIsSentAgain() throws IOException {
    AtomicInteger tries = new AtomicInteger();
    Stat found =
        zooKeeper.call(
            zk -> {
              if (tries.incrementAndGet() == 1) {
                throw KeeperException.create(KeeperException.Code.THROTTLEDOP);
              }
              return zk.exists(zooKeeper.path(""), false);
            });
    assertThat(found).isNotNull();
    assertThat(tries).hasValue(2);
  }

  /** The client holds such a request for the next server, which may have another history. */
  @Test
  void aRequestIsNotCarriedOverToAConnectionThatHasNotBeenChecked() throws IOException {
    long session = zooKeeper.sessionId();
    zooKeeper.call(
        zk -> {
          zk.getTestable().closeSocket();
          for (int request = 0; request < 4; request++) {
            assertThatThrownBy(() -> zk.exists(zooKeeper.path(""), false))
                .isInstanceOf(KeeperException.ConnectionLossException.class);
          }
          return null;
        });
    assertThat(zooKeeper.sessionId()).isEqualTo(session);
  }

  @Test
  void aZnodeMayHaveNullForItsData() throws IOException {
    zooKeeper.attempt(batch -> batch.create("by-hand", null));
    assertThat(zooKeeper.read("by-hand", null, null)).isEmpty();
  }

  @Test
  void aBatchThatTheServerWouldHangUpOnIsNotSent() throws IOException {
    AtomicInteger changes = new AtomicInteger();
    assertThat(zooKeeper.attempt(batch -> batch.create("large", new byte[1_040_000]))).isTrue();
    zooKeeper.onConnectionChange(changes::incrementAndGet);
    assertThatThrownBy(() -> zooKeeper.attempt(batch -> batch.create("x", new byte[1 << 20])))
        .hasMessageContaining("more than ZooKeeper takes");
    assertThat(changes).hasValue(0);
  }

  /** Each session has an event thread of its own, and a watcher can hold that up. */
  @Test
  void aLateEventOfAnOldSessionDoesNotEndTheNewOne() throws Exception {
    CompletableFuture<Thread> held = new CompletableFuture<>();
    CompletableFuture<Void> released = new CompletableFuture<>();
    Watcher slow =
        event -> {
          held.complete(Thread.currentThread());
          released.join();
        };
    zooKeeper.children("", slow);
    zooKeeper.attempt(batch -> batch.create("child", ZnodeBatch.NO_DATA));
    Thread oldEvents = held.get();
    ZooKeeper old = zooKeeper.call(zk -> zk);
    CountDownLatch connected = new CountDownLatch(1);
    zooKeeper.onConnectionChange(connected::countDown);
    old.getTestable().injectSessionExpiration();
    zooKeeper.read("child", null, null);
    connected.await();
    released.complete(null);
    oldEvents.join();
    assertThat(zooKeeper.isConnected()).isTrue();
    assertThat(zooKeeper.sessionId()).isNotEqualTo(old.getSessionId());
  }
}
