package sharkfs.net;

import java.io.ByteArrayInputStream;
import java.io.Closeable;
import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.channels.ServerSocketChannel;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.jspecify.annotations.Nullable;
import sharkfs.common.Threads;

/**
 * Accepts TLS connections and serves each on a thread, and likewise plain ones if it has a handler
 * for them. Those that have not authenticated are limited in number and in time, so they cannot
 * crowd out its nodes' connections.
 */
public final class TlsAcceptor implements Closeable {
  private static final int MAX_CONNECTIONS = 4096;
  private static final int MAX_UNAUTHENTICATED = 256;
  private static final int AUTHENTICATION_SECONDS = 15;
  private static final Duration GRACE = Duration.ofSeconds(5);

  /** Serves a connection, which is closed afterwards. */
  public interface Handler {
    void serve(TlsConnection connection) throws IOException;
  }

  /** Serves a connection without TLS, which is closed afterwards. */
  public interface PlainHandler {
    /** It has little time until it runs {@code authenticated}. */
    void serve(PlainConnection connection, Runnable authenticated) throws IOException;
  }

  /** A connection, as threads other than its own may end it. */
  private static final class Accepted implements Closeable {
    final Socket socket;
    private @Nullable PlainConnection plain;

    Accepted(Socket socket) {
      this.socket = socket;
    }

    synchronized PlainConnection asPlain() throws IOException {
      plain = new PlainSocket(socket.getChannel(), Duration.ofSeconds(AUTHENTICATION_SECONDS));
      return plain;
    }

    @Override
    public synchronized void close() throws IOException {
      if (plain != null) {
        plain.abort();
      } else {
        socket.close();
      }
    }
  }

  private final ServerSocket server = ServerSocketChannel.open().socket();
  private final SSLContext context;
  private final Set<Accepted> open = ConcurrentHashMap.newKeySet();
  private final PendingConnections pendingConnections =
      new PendingConnections(MAX_UNAUTHENTICATED, GRACE, System::nanoTime);

  /** A pending connection that has been evicted keeps its thread for a moment longer. */
  private final Semaphore unauthenticatedThreads = new Semaphore(MAX_UNAUTHENTICATED + 16);

  private final ScheduledExecutorService deadlines = Threads.timer("connection-deadlines");

  public TlsAcceptor(HostPort address, TlsIdentity self) throws IOException {
    context = PinnedTrust.context(self.fingerprint(), self);
    try {
      server.setReuseAddress(true);
      server.bind(address.toListenOn(), 1024);
    } catch (IOException e) {
      server.close();
      throw new IOException("cannot listen on " + address + ": " + e.getMessage(), e);
    }
  }

  public int port() {
    return server.getLocalPort();
  }

  public void start(Handler handler) {
    start(handler, (connection, authenticated) -> {});
  }

  public void start(Handler handler, PlainHandler plainHandler) {
    Threads.startSmallStack("accept", () -> accept(handler, plainHandler));
  }

  @Override
  public void close() throws IOException {
    server.close();
    for (Accepted connection : open) {
      connection.close();
    }
    deadlines.shutdownNow();
  }

  private void accept(Handler handler, PlainHandler plainHandler) {
    while (!server.isClosed()) {
      try {
        Accepted accepted = new Accepted(server.accept());
        PendingConnections.Slot slot =
            open.size() < MAX_CONNECTIONS
                ? pendingConnections.admit(accepted.socket.getInetAddress(), accepted)
                : null;
        if (slot != null) {
          unauthenticatedThreads.acquireUninterruptibly();
          open.add(accepted);
          Threads.startSmallStack("connection", () -> serve(accepted, slot, handler, plainHandler));
        } else {
          accepted.close();
        }
      } catch (IOException e) {
        LockSupport.parkNanos(100_000_000); // Closed, or out of descriptors for now.
      }
    }
  }

  private void serve(
      Accepted accepted, PendingConnections.Slot slot, Handler handler, PlainHandler plainHandler) {
    AtomicBoolean pending = new AtomicBoolean(true);
    Runnable endPending =
        () -> {
          if (pending.getAndSet(false)) {
            slot.release();
            unauthenticatedThreads.release();
          }
        };
    try (Socket socket = accepted.socket) {
      Callable<Accepted> closeIfPending =
          () -> {
            if (pending.get()) {
              accepted.close();
            }
            return accepted;
          };
      Future<?> deadline =
          deadlines.schedule(closeIfPending, AUTHENTICATION_SECONDS, TimeUnit.SECONDS);
      try {
        byte[] first = socket.getInputStream().readNBytes(1);
        if (first.length == 0) {
          return;
        }
        slot.markActive();
        if (first[0] == PlainSocket.MARK) {
          try (PlainConnection connection = accepted.asPlain()) {
            plainHandler.serve(connection, endPending);
          }
        } else {
          TlsConnection connection = handshake(new BufferingSocket(socket), first);
          if (connection.peerName() != null) {
            endPending.run();
          }
          handler.serve(connection);
        }
      } finally {
        deadline.cancel(false);
      }
    } catch (IOException | RejectedExecutionException e) {
      // Peers come and go, and a log line for each would let anybody fill the log.
    } finally {
      open.remove(accepted);
      endPending.run();
    }
  }

  private TlsConnection handshake(BufferingSocket socket, byte[] consumed) throws IOException {
    SSLSocket secured =
        (SSLSocket)
            context
                .getSocketFactory()
                .createSocket(socket, new ByteArrayInputStream(consumed), true);
    secured.setWantClientAuth(true);
    return new TlsConnection(socket, secured);
  }
}
