package sharkfs.backends.head;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import sharkfs.backends.Backend;
import sharkfs.backends.Relay;
import sharkfs.backends.Threads;
import sharkfs.net.Connection;
import sharkfs.net.Dialer;
import sharkfs.net.HostPort;
import sharkfs.net.Refusal;

/** A node's connections to the head, which are kept for reuse. */
public final class HeadClient implements Closeable {
  private static final int IDLE_CONNECTIONS = 8;

  interface Exchange<T> {
    T run(Connection connection) throws IOException;
  }

  /** The head answered, and said no. */
  static final class Declined extends IOException {
    final boolean missing;

    Declined(String message, boolean missing) {
      super(message);
      this.missing = missing;
    }
  }

  /** Opens a connection, within a time limit. */
  interface Dial {
    Connection open(Duration timeout) throws IOException;
  }

  private final Dial dial;
  private final HostPort address;
  private final Duration timeout;
  private final BlockingQueue<Connection> idle = new ArrayBlockingQueue<>(IDLE_CONNECTIONS);
  private final ScheduledExecutorService deadlines = Threads.timer("origin-deadlines");

  /** {@code timeout} bounds each request as a whole, with more for large objects. */
  public HeadClient(Dialer dialer, Duration timeout) {
    this(dialer::dial, dialer.address(), timeout);
  }

  HeadClient(Dial dial, HostPort address, Duration timeout) {
    this.dial = dial;
    this.address = address;
    this.timeout = timeout;
  }

  /** Throws a {@link Refusal} if the head and this node will not have each other. */
  public void hello() throws IOException {
    exchange(
        0,
        connection -> {
          connection.out().writeByte(Wire.HELLO);
          return awaitOk(connection);
        });
  }

  public byte[] publicCredential() throws IOException {
    return exchange(
        0,
        connection -> {
          connection.out().writeByte(Wire.PUBLIC_CREDENTIAL);
          return awaitOk(connection).readFrame(Wire.MAX_CREDENTIAL);
        });
  }

  /** One of the head's backends. */
  public Relay backend(int number, String url) {
    return new RemoteBackend(this, number, url + " on " + address);
  }

  @Override
  public void close() {
    deadlines.shutdownNow();
    idle.forEach(Connection::close);
  }

  /** Every request can be repeated, as it must be if the head has closed an idle connection. */
  @CanIgnoreReturnValue
  <T> T exchange(int bytes, Exchange<T> exchange) throws IOException {
    Duration limit = Backend.timeLimit(timeout, bytes);
    Connection kept = idle.poll();
    if (kept != null) {
      try {
        return runOn(kept, limit, exchange);
      } catch (Refusal | Declined e) {
        throw e;
      } catch (IOException stale) {
        Stream.generate(idle::poll).takeWhile(Objects::nonNull).forEach(Connection::close);
      }
    }
    Connection fresh = dial.open(timeout);
    fresh.out().writeInt(Wire.MAGIC);
    return runOn(fresh, limit, exchange);
  }

  private <T> T runOn(Connection connection, Duration limit, Exchange<T> exchange)
      throws IOException {
    Future<?> deadline =
        deadlines.schedule(connection::close, limit.toNanos(), TimeUnit.NANOSECONDS);
    boolean reusable = false;
    try {
      connection.setTimeout(limit);
      T result = exchange.run(connection);
      reusable = true;
      return result;
    } catch (Declined e) {
      reusable = true;
      throw e;
    } catch (EOFException e) {
      throw new IOException("the head hung up", e);
    } finally {
      if (!deadline.cancel(false) || !reusable || !idle.offer(connection)) {
        connection.close();
      }
    }
  }

  @CanIgnoreReturnValue
  static Connection awaitOk(Connection connection) throws IOException {
    return awaitOk(connection, () -> {});
  }

  @CanIgnoreReturnValue
  static Connection awaitOk(Connection connection, Runnable whenSlow) throws IOException {
    connection.out().flush();
    DataInputStream in = connection.in();
    int status = in.readUnsignedByte();
    while (status == Wire.SLOW) {
      whenSlow.run();
      status = in.readUnsignedByte();
    }
    if (status == Wire.OK) {
      return connection;
    }
    String text = in.readUTF();
    for (Refusal.Reason reason : Refusal.Reason.values()) {
      if (status == Wire.REFUSED && reason.name().equals(text)) {
        throw new Refusal(reason, in.readUTF());
      }
    }
    throw new Declined(text, status == Wire.MISSING);
  }
}
