package sharkfs.backends.head;

import java.io.DataInputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.BlockingDeque;
import java.util.concurrent.LinkedBlockingDeque;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.driver.Backend;
import sharkfs.common.OutageException;
import sharkfs.common.Threads;
import sharkfs.net.PlainConnection;

/**
 * A node's bulk connections to the head. A head of release 1 has none, and a proxy may pass nothing
 * but TLS. So they are used only once a probe in the background has got through, and until one
 * fails; meanwhile requests go inside TLS.
 */
final class BulkClient {
  private static final Logger LOG = LoggerFactory.getLogger(BulkClient.class);
  private static final int IDLE_CONNECTIONS = 8;

  /** Less than the head waits for a request. */
  private static final Duration IDLE = OriginProtocol.IDLE.minusSeconds(10);

  private static final long FIRST_PAUSE = Duration.ofSeconds(1).toNanos();
  private static final long LONGEST_PAUSE = Duration.ofMinutes(10).toNanos();

  /** The way to one head. */
  interface Head {
    List<Ticket> tickets() throws IOException;

    PlainConnection dial(Duration limit) throws IOException;
  }

  /** A request and its answer. It may be repeated. */
  interface Exchange {
    void run(BulkChannel channel) throws IOException;
  }

  private final Head head;
  private final Duration timeout;
  private final BlockingDeque<BulkChannel> idle = new LinkedBlockingDeque<>(IDLE_CONNECTIONS);

  /** Its lock also guards {@link #ticketsAt}, and is held while the head is asked for more. */
  private final Deque<Ticket> tickets = new ArrayDeque<>();

  private long ticketsAt;
  private volatile boolean ticketsStale;

  private volatile boolean usable;
  private volatile boolean closed;

  /** These three are guarded by this. */
  private boolean probing;

  private long probedAt = System.nanoTime();
  private long pause;

  BulkClient(Head head, Duration timeout) {
    this.head = head;
    this.timeout = timeout;
  }

  boolean isUsable() {
    return usable;
  }

  /** Call it when the head has answered inside TLS. It returns at once. */
  synchronized void probeIfDue() {
    if (!usable && !probing && !closed && System.nanoTime() - probedAt >= pause) {
      probing = true;
      Threads.start("bulk-probe", this::probe);
    }
  }

  /** Returns false if the request is to go inside TLS instead. */
  boolean exchange(int bytes, Exchange exchange) throws IOException {
    if (!usable) {
      return false;
    }
    Duration limit = Backend.timeLimit(timeout, bytes);
    long deadline = System.nanoTime() + limit.toNanos();
    try {
      run(exchange, deadline);
    } catch (IOException e) {
      if (OriginClient.isAnswer(e)) {
        throw e;
      }
      suspend(e);
      if (System.nanoTime() - deadline >= 0) {
        throw new OutageException("no answer in " + limit.toSeconds() + " s", e);
      }
      return false;
    }
    synchronized (this) {
      pause = usable ? 0 : pause;
    }
    return true;
  }

  /** Throws the failure that the head reports, if it does. */
  static void awaitOk(BulkChannel channel, Runnable whenSlow) throws IOException {
    while (true) {
      DataInputStream in = channel.receive();
      int status = in.readUnsignedByte();
      if (status == OriginProtocol.OK) {
        return;
      } else if (status != OriginProtocol.SLOW) {
        throw OriginClient.readFailure(status, in);
      }
      whenSlow.run();
    }
  }

  /** A probe would not notice what changes long transfers alone, so the next is put off. */
  synchronized void avoid() {
    if (usable) {
      LOG.warn(
          "Bytes from the head were wrong without TLS and right with it, so the network may be"
              + " changing them; using TLS alone for {} minutes",
          Duration.ofNanos(LONGEST_PAUSE).toMinutes());
      usable = false;
      probedAt = System.nanoTime();
      pause = LONGEST_PAUSE;
      closeIdle();
    }
  }

  void close() {
    closed = true;
    usable = false;
    closeIdle();
  }

  private void probe() {
    try {
      run(
          channel -> {
            channel.send(out -> out.writeByte(OriginProtocol.HELLO));
            awaitOk(channel, () -> {});
          },
          System.nanoTime() + timeout.toNanos());
      usable = !closed;
    } catch (IOException e) {
      suspend(e);
    } finally {
      synchronized (this) {
        probing = false;
        probedAt = System.nanoTime();
        pause = Math.min(LONGEST_PAUSE, Math.max(FIRST_PAUSE, 4 * pause));
      }
    }
  }

  private void run(Exchange exchange, long deadline) throws IOException {
    BulkChannel kept = takeIdle();
    if (kept != null) {
      try {
        runOn(kept, exchange, deadline);
        return;
      } catch (IOException e) {
        if (OriginClient.isAnswer(e) || System.nanoTime() - deadline >= 0) {
          throw e;
        }
        forgetConnectionsAndTickets(); // The head may have restarted.
      }
    }
    Ticket ticket = takeTicket(deadline);
    PlainConnection connection = head.dial(until(deadline));
    try {
      kept = BulkChannel.toHead(connection, ticket);
    } catch (IOException e) {
      connection.close();
      throw e;
    }
    runOn(kept, exchange, deadline);
  }

  private void runOn(BulkChannel channel, Exchange exchange, long deadline) throws IOException {
    boolean reusable = false;
    try {
      channel.connection.abortAfter(until(deadline));
      exchange.run(channel);
      reusable = true;
    } catch (IOException e) {
      reusable = OriginClient.isAnswer(e);
      throw e;
    } finally {
      channel.connection.abortAfter(IDLE);
      if (!reusable || !idle.offerLast(channel)) {
        channel.connection.close();
      } else if (closed) {
        closeIdle();
      }
    }
  }

  private @Nullable BulkChannel takeIdle() {
    BulkChannel kept = idle.pollLast();
    while (kept != null && kept.connection.isAborted()) {
      kept.connection.close();
      kept = idle.pollLast();
    }
    return kept;
  }

  private Ticket takeTicket(long deadline) throws IOException {
    synchronized (tickets) {
      long now = System.nanoTime();
      if (now - deadline >= 0) {
        throw new OutageException("the head has given no ticket");
      } else if (tickets.isEmpty()
          || ticketsStale
          || now - ticketsAt > Ticket.LIFETIME.toNanos() / 2) {
        ticketsStale = false;
        tickets.clear();
        tickets.addAll(head.tickets());
        ticketsAt = now;
      }
      return tickets.remove();
    }
  }

  private void suspend(IOException cause) {
    LOG.debug("Bulk data goes to and from the head inside TLS for now", cause);
    usable = false;
    forgetConnectionsAndTickets();
  }

  private void forgetConnectionsAndTickets() {
    ticketsStale = true;
    closeIdle();
  }

  private void closeIdle() {
    for (BulkChannel kept = idle.poll(); kept != null; kept = idle.poll()) {
      kept.connection.close();
    }
  }

  private static Duration until(long deadline) {
    return Duration.ofNanos(deadline - System.nanoTime());
  }
}
