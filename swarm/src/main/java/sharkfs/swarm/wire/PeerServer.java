package sharkfs.swarm.wire;

import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
import sharkfs.net.Daemons;
import sharkfs.net.Lobby;
import sharkfs.net.Loop;
import sharkfs.swarm.plan.Scheduler;

/**
 * Takes connections from peers. When it is full, a newcomer replaces one that has never been given
 * a chunk, or else one that has long been idle. So strangers cannot keep the others out.
 */
public final class PeerServer implements Closeable {
  private static final int MAX_CONNECTIONS = 128;

  /** One that has lost its place keeps its threads for a moment longer. */
  private static final int MAX_SERVING = MAX_CONNECTIONS + 16;

  private static final Duration GRACE = Duration.ofSeconds(1);
  private static final long IDLE = 10 * Loop.SECOND;

  private final ServerSocket listener;
  private final Lobby lobby = new Lobby(MAX_CONNECTIONS, GRACE, System::nanoTime);
  private final Semaphore serving = new Semaphore(MAX_SERVING);
  private final Map<Socket, Inbound> open = new ConcurrentHashMap<>();

  public PeerServer(ServerSocket listener) {
    this.listener = listener;
  }

  public void start(Station station, Scheduler scheduler, long bytesPerSecond) {
    Inbound.Shared shared = new Inbound.Shared(station, scheduler, bytesPerSecond);
    Daemons.start("peer-accept", () -> accept(shared));
  }

  @Override
  public void close() throws IOException {
    listener.close();
    open.values().forEach(Inbound::close);
  }

  private void accept(Inbound.Shared shared) {
    while (!listener.isClosed()) {
      try {
        Socket socket = listener.accept();
        Lobby.Place place =
            makeRoom(socket.getInetAddress())
                ? lobby.admit(socket.getInetAddress(), () -> dismiss(socket))
                : null;
        if (place != null) {
          serve(new Inbound(shared, socket, place), socket);
        } else {
          socket.close();
        }
      } catch (IOException e) {
        LockSupport.parkNanos(100 * Loop.MILLISECOND); // Closed, or out of descriptors for now.
      }
    }
  }

  private void serve(Inbound connection, Socket socket) {
    serving.acquireUninterruptibly();
    open.put(socket, connection);
    Daemons.start(
        "peer-serve",
        () -> {
          try {
            connection.serve();
          } finally {
            open.remove(socket);
            serving.release();
          }
        });
  }

  private boolean makeRoom(InetAddress newcomer) throws IOException {
    if (open.size() >= MAX_CONNECTIONS && !lobby.makeRoomFor(newcomer)) {
      open.keySet().stream().filter(this::isIdle).findFirst().ifPresent(this::dismiss);
    }
    return open.size() < MAX_CONNECTIONS;
  }

  private boolean isIdle(Socket socket) {
    Inbound connection = open.get(socket);
    return connection != null && connection.idleNanos() > IDLE;
  }

  private void dismiss(Socket socket) {
    Inbound connection = open.remove(socket);
    if (connection != null) {
      connection.close();
    }
  }
}
