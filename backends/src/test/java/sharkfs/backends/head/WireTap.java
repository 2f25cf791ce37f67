package sharkfs.backends.head;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import sharkfs.common.Threads;

/** A relay on the loopback address that records what it passes, and can spoil plain connections. */
final class WireTap implements Closeable {
  private static final int TLS_HANDSHAKE = 0x16;

  /** No message but an object's bytes is this long. */
  private static final int LONG_READ = 4096;

  enum Fault {
    NONE,
    CHANGES_BYTES,
    REFUSES,
    SWALLOWS
  }

  volatile Fault fault = Fault.NONE;
  volatile int headPort;
  final AtomicInteger changes = new AtomicInteger();
  final AtomicInteger openPlain = new AtomicInteger();
  final ByteArrayOutputStream plain = new ByteArrayOutputStream();
  final ByteArrayOutputStream tls = new ByteArrayOutputStream();

  private final ServerSocket server = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
  private final List<Socket> sockets = new CopyOnWriteArrayList<>();

  WireTap() throws IOException {
    Threads.start("tap", this::accept);
  }

  int port() {
    return server.getLocalPort();
  }

  boolean hasSeen(byte[] bytes) {
    return plain.toString(ISO_8859_1).contains(new String(bytes, ISO_8859_1));
  }

  @Override
  public void close() throws IOException {
    server.close();
    for (Socket socket : sockets) {
      socket.close();
    }
  }

  private void accept() {
    try {
      while (true) {
        Socket node = server.accept();
        sockets.add(node);
        Threads.start("tap", () -> serve(node));
      }
    } catch (IOException e) {
      // Closed.
    }
  }

  private void serve(Socket node) {
    try (node;
        Socket head = new Socket(InetAddress.getLoopbackAddress(), headPort)) {
      int first = node.getInputStream().read();
      boolean isPlain = first != TLS_HANDSHAKE;
      if (!isPlain || fault != Fault.REFUSES) {
        head.getOutputStream().write(first);
        openPlain.addAndGet(isPlain ? 1 : 0);
        Threads.start("tap", () -> relay(node, head, isPlain));
        relay(head, node, isPlain);
        openPlain.addAndGet(isPlain ? -1 : 0);
      }
    } catch (IOException e) {
      // Either side has gone.
    }
  }

  private void relay(Socket from, Socket to, boolean isPlain) {
    byte[] bytes = new byte[64 << 10];
    try (to) {
      to.setTcpNoDelay(true);
      for (int count; (count = from.getInputStream().read(bytes)) >= 0; ) {
        (isPlain ? plain : tls).write(bytes, 0, count);
        if (isPlain && fault == Fault.CHANGES_BYTES && count >= LONG_READ) {
          bytes[count / 2] ^= 1;
          changes.incrementAndGet();
        }
        if (!isPlain || fault != Fault.SWALLOWS) {
          to.getOutputStream().write(bytes, 0, count);
        }
      }
    } catch (IOException e) {
      // Either side has gone.
    }
  }
}
