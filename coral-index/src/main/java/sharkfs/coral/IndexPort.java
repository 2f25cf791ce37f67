package sharkfs.coral;

import java.io.Closeable;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.net.Daemons;
import sharkfs.net.HostPort;
import sharkfs.net.Loop;
import sharkfs.net.ThreadLoop;

/** A node of the index on a real UDP socket, with a loop of its own. */
public final class IndexPort implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(IndexPort.class);

  /** Datagrams beyond these are dropped, so a flood cannot keep the loop from its other work. */
  private static final int MAX_WAITING = 256;

  /** For how long datagrams may have the loop before its other tasks get a turn. */
  private static final long TURN = 2 * Loop.MILLISECOND;

  private static final int RESOLVE_SECONDS = 60;

  private final DatagramSocket socket;
  private final ThreadLoop loop = new ThreadLoop("peers");
  private final Index index;
  private final BlockingQueue<DatagramPacket> waiting = new ArrayBlockingQueue<>(MAX_WAITING);
  private final AtomicBoolean isDue = new AtomicBoolean();
  private final CountDownLatch closed = new CountDownLatch(1);

  /** The seeds' names are looked up in the background, and again from time to time. */
  public IndexPort(InetSocketAddress address, long id, boolean introducer, List<HostPort> seeds)
      throws IOException {
    DatagramSocket bound = new DatagramSocket(address);
    socket = bound;
    bound.setBroadcast(false);
    Index.World world =
        new Index.World(
            loop,
            new SecureRandom(),
            () -> Instant.now().getEpochSecond(),
            (to, datagram) -> send(bound, to, datagram));
    index = new Index(world, id, bound.getLocalPort(), introducer);
    Daemons.start("index", this::receive);
    if (!seeds.isEmpty()) {
      Daemons.start("seeds", () -> resolve(seeds));
    }
  }

  public int port() {
    return socket.getLocalPort();
  }

  public ThreadLoop loop() {
    return loop;
  }

  /** For use on {@link #loop}. */
  public Index index() {
    return index;
  }

  @Override
  public void close() throws IOException {
    closed.countDown();
    try (socket;
        loop) {
      loop.call(Executors.callable(index::leave, true));
    }
  }

  private void receive() {
    byte[] buffer = new byte[PacketCodec.MAX_BYTES];
    while (!socket.isClosed()) {
      DatagramPacket packet = new DatagramPacket(buffer, buffer.length);
      try {
        socket.receive(packet);
      } catch (IOException e) {
        LockSupport.parkNanos(10 * Loop.MILLISECOND);
        continue;
      }
      packet.setData(Arrays.copyOf(buffer, packet.getLength()));
      if (waiting.offer(packet)) {
        askForTurn();
      }
    }
  }

  private void askForTurn() {
    if (!isDue.getAndSet(true)) {
      loop.execute(this::takeTurn);
    }
  }

  private void takeTurn() {
    try {
      for (long start = loop.now(); !waiting.isEmpty() && loop.now() - start < TURN; ) {
        DatagramPacket packet = waiting.remove();
        index.receive(
            new InetSocketAddress(packet.getAddress(), packet.getPort()), packet.getData());
      }
    } finally {
      isDue.set(false);
      if (!waiting.isEmpty()) {
        askForTurn();
      }
    }
  }

  private void resolve(List<HostPort> seeds) {
    try {
      do {
        for (HostPort seed : seeds) {
          InetSocketAddress address = new InetSocketAddress(seed.host(), seed.port());
          if (!address.isUnresolved()) {
            loop.execute(() -> index.addSeed(address));
          }
        }
      } while (!closed.await(RESOLVE_SECONDS, TimeUnit.SECONDS));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private static void send(DatagramSocket socket, InetSocketAddress to, byte[] datagram) {
    try {
      socket.send(new DatagramPacket(datagram, datagram.length, to));
    } catch (IOException | IllegalArgumentException e) {
      LOG.debug("Cannot send to {}", to, e);
    }
  }
}
