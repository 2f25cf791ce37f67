package sharkfs.vfs;

import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import sharkfs.common.Threads;

/** A TCP relay to ZooKeeper that can lose a reply, by cutting the connection in its place. */
final class FlakyProxy implements Closeable {
  private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
  private volatile int targetPort;
  private volatile Socket latest;
  private final AtomicInteger repliesUntilCut = new AtomicInteger(-1);
  final AtomicInteger cuts = new AtomicInteger();
  private volatile boolean blocked;
  private volatile Duration outage = Duration.ZERO;
  private volatile long downUntil = System.nanoTime();

  FlakyProxy(String target) throws IOException {
    redirect(target);
    Threads.start("proxy", this::accept);
  }

  String address() {
    return "127.0.0.1:" + listener.getLocalPort();
  }

  /** Cuts the connection, and leads the next to another server. */
  void redirect(String target) throws IOException {
    targetPort = Integer.parseInt(target.substring(target.indexOf(':') + 1));
    if (latest != null) {
      latest.close();
    }
  }

  /** From now on nothing gets through, and neither end is told. */
  void block() {
    blocked = true;
  }

  void unblock() throws IOException {
    if (blocked) {
      latest.close();
      blocked = false;
    }
  }

  void loseReplyAfter(int replies) {
    repliesUntilCut.set(replies);
  }

  void stayDownAfterCut(Duration time) {
    outage = time;
  }

  @Override
  public void close() throws IOException {
    listener.close();
  }

  private void accept() {
    try {
      while (true) {
        Socket client = listener.accept();
        if (blocked || System.nanoTime() - downUntil < 0) {
          client.close();
          continue;
        }
        latest = client;
        Socket server = new Socket(InetAddress.getLoopbackAddress(), targetPort);
        Threads.start("proxy", () -> relay(client, server, false));
        Threads.start("proxy", () -> relay(server, client, true));
      }
    } catch (IOException closed) {
      // The test is over.
    }
  }

  private void relay(Socket from, Socket to, boolean replies) {
    try (from;
        to) {
      to.setTcpNoDelay(true);
      byte[] bytes = new byte[1 << 16];
      for (int count = from.getInputStream().read(bytes);
          count > 0;
          count = from.getInputStream().read(bytes)) {
        if (replies && repliesUntilCut.getAndDecrement() == 0) {
          downUntil = System.nanoTime() + outage.toNanos();
          cuts.incrementAndGet();
          return;
        }
        if (!blocked) {
          to.getOutputStream().write(bytes, 0, count);
        }
      }
    } catch (IOException cut) {
      // The other direction has closed both sockets.
    }
  }
}
