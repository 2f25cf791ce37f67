package sharkfs.backends.head;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.request.Backends;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.Threads;
import sharkfs.net.TlsAcceptor;
import sharkfs.net.TlsConnection;

/** Offers a volume's backends, and its ZooKeeper if that is embedded, to its nodes. */
public final class HeadServer implements Closeable {

  private final TlsAcceptor acceptor;
  private final @Nullable EmbeddedZooKeeper embedded;
  private final ConnectionGate gate;
  private final HeadStore.Shared origin;

  /**
   * With a {@code publicCredential}, anybody who asks is given it. The {@code uploadLimit} is for
   * objects, in bytes a second.
   */
  public HeadServer(
      TlsAcceptor acceptor,
      ZooKeeperClient zooKeeper,
      @Nullable EmbeddedZooKeeper embedded,
      Backends backends,
      long uploadLimit,
      byte @Nullable [] publicCredential)
      throws IOException {
    this.acceptor = acceptor;
    this.embedded = embedded;
    gate = new ConnectionGate(zooKeeper, embedded);
    origin = new HeadStore.Shared(gate, backends, uploadLimit, publicCredential);
    acceptor.start(
        this::serve,
        (connection, authenticated) -> BulkService.serve(origin, connection, authenticated));
  }

  @Override
  public void close() throws IOException {
    gate.stop();
    origin.sender().close();
    acceptor.close();
  }

  private void serve(TlsConnection connection) throws IOException {
    if (OriginService.isSpokenOn(connection)) {
      new OriginService(connection, new HeadStore(origin, connection)).serve();
    } else if (embedded != null) {
      try (Closeable registered = gate.register(connection.peerName(), connection::close);
          Socket server = new Socket()) {
        server.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), embedded.port()));
        server.setTcpNoDelay(true);
        Threads.start("relay", () -> relayReplies(server, connection));
        relay(connection.in(), server.getOutputStream());
      }
    }
  }

  private static void relayReplies(Socket server, TlsConnection connection) {
    try (connection) {
      relay(server.getInputStream(), connection.out());
    } catch (IOException e) {
      // One side has disconnected, and the node will connect again.
    }
  }

  private static void relay(InputStream from, OutputStream to) throws IOException {
    byte[] bytes = new byte[16 << 10];
    for (int count = from.read(bytes); count >= 0; count = from.read(bytes)) {
      to.write(bytes, 0, count);
      to.flush();
    }
  }
}
