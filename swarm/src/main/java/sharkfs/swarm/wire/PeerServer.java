package sharkfs.swarm.wire;

import java.io.Closeable;
import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Comparator;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import sharkfs.net.Daemons;
import sharkfs.net.Loop;
import sharkfs.net.RateLimit;
import sharkfs.swarm.plan.Scheduler;

/**
 * Takes connections from peers. When it is full, a newcomer replaces one that has long been given
 * nothing, so that strangers, who can be given nothing, cannot keep the others out.
 */
public final class PeerServer implements Closeable {
  private static final int MAX_CONNECTIONS = 128;
  private static final long GRACE = Loop.SECOND;
  private static final long IDLE = 10 * Loop.SECOND;

  private final ServerSocket listener;
  private final Set<Inbound> open = ConcurrentHashMap.newKeySet();

  public PeerServer(ServerSocket listener) {
    this.listener = listener;
  }

  public void start(Station station, Scheduler scheduler, long bytesPerSecond) {
    RateLimit limit = new RateLimit(bytesPerSecond, System::nanoTime);
    Daemons.start("peer-accept", () -> accept(station, scheduler, limit));
  }

  @Override
  public void close() throws IOException {
    listener.close();
    open.forEach(Inbound::close);
  }

  private void accept(Station station, Scheduler scheduler, RateLimit limit) {
    while (!listener.isClosed()) {
      try {
        Socket socket = listener.accept();
        if (makeRoom()) {
          Inbound connection = new Inbound(station, scheduler, limit, socket);
          open.add(connection);
          Daemons.start(
              "peer-serve",
              () -> {
                try {
                  connection.serve();
                } finally {
                  open.remove(connection);
                }
              });
        } else {
          socket.close();
        }
      } catch (IOException e) {
        LockSupport.parkNanos(100 * Loop.MILLISECOND); // Closed, or out of descriptors for now.
      }
    }
  }

  private boolean makeRoom() {
    if (open.size() >= MAX_CONNECTIONS) {
      open.stream()
          .filter(each -> each.idleNanos() > (each.hasServed() ? IDLE : GRACE))
          .min(Comparator.comparing(Inbound::hasServed))
          .filter(open::remove)
          .ifPresent(Inbound::close);
    }
    return open.size() < MAX_CONNECTIONS;
  }
}
