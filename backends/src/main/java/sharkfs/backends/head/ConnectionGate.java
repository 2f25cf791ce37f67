package sharkfs.backends.head;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.Role;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.Threads;
import sharkfs.net.RefusedException;

/** Checks connections against the access list, and closes those whose credentials are revoked. */
final class ConnectionGate {
  private static final Logger LOG = LoggerFactory.getLogger(ConnectionGate.class);

  private final ZooKeeperClient zooKeeper;
  private final @Nullable EmbeddedZooKeeper embedded;

  /** What ends each connection, and its credential. */
  private final Map<Runnable, String> connections = new ConcurrentHashMap<>();

  private final WakeSignal changed = new WakeSignal();
  private volatile AccessList accessList;

  ConnectionGate(ZooKeeperClient zooKeeper, @Nullable EmbeddedZooKeeper embedded)
      throws IOException {
    this.zooKeeper = zooKeeper;
    this.embedded = embedded;
    accessList = zooKeeper.accessList(null);
    refresh();
    zooKeeper.onConnectionChange(changed::raise);
    Threads.start("connection-gate", this::follow);
  }

  /** What the holder of a credential, or a caller without one, may do now. */
  @CanIgnoreReturnValue
  Role roleOf(@Nullable String id) throws IOException {
    if (id == null) {
      throw new RefusedException(
          RefusedException.Reason.NO_CREDENTIAL,
          "the volume is not public; ask its owner for a credential");
    }
    if (accessList.find(id).isEmpty()) {
      zooKeeper.barrier();
      refresh();
    }
    Role role =
        accessList
            .find(id)
            .orElseThrow(
                () ->
                    new RefusedException(
                        RefusedException.Reason.UNKNOWN_CREDENTIAL,
                        "the volume does not know credential " + id))
            .role();
    if (role == Role.REVOKED) {
      throw new RefusedException(
          RefusedException.Reason.REVOKED, "credential " + id + " has been revoked");
    }
    return role;
  }

  /** Until the result is closed, {@code end} is run if the credential is revoked. */
  Closeable register(@Nullable String id, Runnable end) throws IOException {
    connections.put(end, String.valueOf(id));
    try {
      roleOf(id);
    } catch (IOException e) {
      connections.remove(end);
      throw e;
    }
    return () -> connections.remove(end);
  }

  void stop() {
    changed.stop();
  }

  private synchronized void refresh() throws IOException {
    AccessList read = zooKeeper.accessList(changed);
    if (embedded != null) {
      embedded.admit(read);
    }
    accessList = read;
    connections.forEach(
        (end, id) -> {
          if (read.find(id).filter(member -> member.role() == Role.REVOKED).isPresent()) {
            end.run();
          }
        });
  }

  private void follow() {
    for (Duration wait = WakeSignal.FOREVER; changed.await(wait); ) {
      try {
        refresh();
        wait = WakeSignal.FOREVER;
      } catch (IOException e) {
        LOG.debug("Cannot read the access list", e);
        wait = Duration.ofSeconds(1);
      }
    }
  }
}
