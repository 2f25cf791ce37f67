package sharkfs.backends.head;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import sharkfs.backends.Backend;
import sharkfs.backends.Threads;
import sharkfs.net.Connection;
import sharkfs.net.Dialer;
import sharkfs.net.Refusal;

/** A node's connections to the head, which are kept for reuse. */
public final class HeadClient implements Closeable {
  private static final int IDLE_CONNECTIONS = 4;

  private interface Exchange<T> {
    T run(Connection connection) throws IOException;
  }

  /** The head answered, and said no. */
  private static final class Declined extends IOException {
    Declined(String message) {
      super(message);
    }
  }

  private final Dialer dialer;
  private final Duration timeout;
  private final BlockingQueue<Connection> idle = new ArrayBlockingQueue<>(IDLE_CONNECTIONS);
  private final ScheduledExecutorService deadlines = Threads.timer("origin-deadlines");

  /** {@code timeout} bounds each request as a whole. */
  public HeadClient(Dialer dialer, Duration timeout) {
    this.dialer = dialer;
    this.timeout = timeout;
  }

  /** Throws a {@link Refusal} if the head and this node will not have each other. */
  public void hello() throws IOException {
    exchange(
        connection -> {
          connection.out().writeByte(Wire.HELLO);
          return awaitOk(connection);
        });
  }

  public byte[] publicCredential() throws IOException {
    return exchange(
        connection -> {
          connection.out().writeByte(Wire.PUBLIC_CREDENTIAL);
          return awaitOk(connection).readFrame(Wire.MAX_CREDENTIAL);
        });
  }

  /** One of the head's backends. */
  public Backend backend(int number, String url) {
    return new Remote(number, url + " on " + dialer.address());
  }

  @Override
  public void close() {
    deadlines.shutdownNow();
    idle.forEach(Connection::close);
  }

  /** Every request can be repeated, as it must be if the head has closed an idle connection. */
  @CanIgnoreReturnValue
  private <T> T exchange(Exchange<T> exchange) throws IOException {
    Connection kept = idle.poll();
    if (kept != null) {
      try {
        return runOn(kept, exchange);
      } catch (Refusal | Declined e) {
        throw e;
      } catch (IOException stale) {
        Stream.generate(idle::poll).takeWhile(Objects::nonNull).forEach(Connection::close);
      }
    }
    Connection fresh = dialer.dial(timeout);
    fresh.out().writeInt(Wire.MAGIC);
    return runOn(fresh, exchange);
  }

  private <T> T runOn(Connection connection, Exchange<T> exchange) throws IOException {
    Future<?> deadline =
        deadlines.schedule(connection::close, timeout.toNanos(), TimeUnit.NANOSECONDS);
    boolean reusable = false;
    try {
      T result = exchange.run(connection);
      reusable = true;
      return result;
    } catch (EOFException e) {
      throw new IOException("the head hung up", e);
    } finally {
      if (!deadline.cancel(false) || !reusable || !idle.offer(connection)) {
        connection.close();
      }
    }
  }

  @CanIgnoreReturnValue
  private static Connection awaitOk(Connection connection) throws IOException {
    connection.out().flush();
    DataInputStream in = connection.in();
    int status = in.readUnsignedByte();
    if (status == Wire.OK) {
      return connection;
    }
    String text = in.readUTF();
    for (Refusal.Reason reason : Refusal.Reason.values()) {
      if (status == Wire.REFUSED && reason.name().equals(text)) {
        throw new Refusal(reason, in.readUTF());
      }
    }
    throw new Declined(text);
  }

  private final class Remote implements Backend {
    private final int number;
    private final String url;

    Remote(int number, String url) {
      this.number = number;
      this.url = url;
    }

    @Override
    public void put(String name, ByteBuffer object) throws IOException {
      exchange(
          connection -> {
            begin(connection, Wire.PUT).writeUTF(name);
            connection.out().writeInt(object.remaining());
            awaitOk(connection).writeFrame(object);
            return awaitOk(connection);
          });
    }

    @Override
    public byte[] get(String name, long offset, int length) throws IOException {
      byte[] bytes =
          exchange(
              connection -> {
                begin(connection, Wire.GET).writeUTF(name);
                connection.out().writeLong(offset);
                connection.out().writeInt(length);
                return awaitOk(connection).readFrame(length);
              });
      if (bytes.length < length) {
        throw new IOException("the answer is too short");
      }
      return bytes;
    }

    @Override
    public Space space() throws IOException {
      return exchange(
          connection -> {
            begin(connection, Wire.SPACE);
            DataInputStream in = awaitOk(connection).in();
            return new Space(in.readLong(), in.readLong());
          });
    }

    @Override
    public String url() {
      return url;
    }

    @CanIgnoreReturnValue
    private DataOutputStream begin(Connection connection, int request) throws IOException {
      connection.out().writeByte(request);
      connection.out().writeShort(number);
      return connection.out();
    }
  }
}
