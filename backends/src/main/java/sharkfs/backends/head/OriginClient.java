package sharkfs.backends.head;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.FriendOfflineException;
import sharkfs.backends.driver.QuotaExceededException;
import sharkfs.backends.driver.RelayedBackend;
import sharkfs.common.ErrorMessages;
import sharkfs.common.OutageException;
import sharkfs.common.Threads;
import sharkfs.net.HostPort;
import sharkfs.net.PlainConnection;
import sharkfs.net.RefusedException;
import sharkfs.net.TlsConnection;
import sharkfs.net.TlsDialer;

/** A node's connections to the head, or a borrower's to a lender, which are kept for reuse. */
public final class OriginClient implements Closeable {
  private static final int IDLE_CONNECTIONS = 8;
  private static final ScheduledExecutorService DEADLINES = Threads.timer("origin-deadlines");

  interface Exchange<T> {
    T run(TlsConnection connection) throws IOException;
  }

  /** The head answered with an error. */
  public static final class Declined extends IOException {
    final boolean missing;

    Declined(int status, String message) {
      super(
          message,
          OriginProtocol.meansOutage(status, message) ? new OutageException(message) : null);
      missing = status == OriginProtocol.MISSING;
    }
  }

  /** Opens a connection, within a timeout. */
  public interface Dial {
    TlsConnection open(Duration timeout) throws IOException;
  }

  private final class BulkRoute implements BulkClient.Head {
    private final HostPort address;

    BulkRoute(HostPort address) {
      this.address = address;
    }

    @Override
    public List<Ticket> tickets() throws IOException {
      return OriginClient.this.tickets();
    }

    @Override
    public PlainConnection dial(Duration limit) throws IOException {
      return PlainConnection.dial(address, limit);
    }
  }

  private final @Nullable BulkClient bulk;
  private final Dial dial;
  private final String server;
  private final Duration timeout;
  private final BlockingQueue<TlsConnection> idle = new ArrayBlockingQueue<>(IDLE_CONNECTIONS);
  private volatile boolean closed;

  /** {@code timeout} bounds each request as a whole, with more for large objects. */
  public OriginClient(TlsDialer dialer, Duration timeout) {
    this(
        limit -> reach(dialer, limit),
        "the head at " + dialer.address(),
        timeout,
        dialer.address());
  }

  /** It sends everything inside TLS. {@code server} says in messages whom it talks to. */
  public OriginClient(Dial dial, String server, Duration timeout) {
    this(dial, server, timeout, null);
  }

  private OriginClient(Dial dial, String server, Duration timeout, @Nullable HostPort head) {
    this.dial = dial;
    this.server = server;
    this.timeout = timeout;
    bulk = head == null ? null : new BulkClient(new BulkRoute(head), timeout);
  }

  /** Starts to open a bulk connection, which the first transfer would otherwise do. */
  public void prepareForBulk() {
    if (bulk != null) {
      bulk.probeIfDue();
    }
  }

  /** Throws a {@link RefusedException} if the head or this node refuses the other. */
  public void hello() throws IOException {
    hello(timeout);
  }

  /** The same with another timeout. It is on a new connection, which is kept for later requests. */
  public void hello(Duration limit) throws IOException {
    runOn(
        connect(limit),
        limit,
        connection -> {
          connection.out().writeByte(OriginProtocol.HELLO);
          return awaitOk(connection);
        });
  }

  /** Tells a lender the fingerprint under which this side lends space itself. */
  public void introduce(String fingerprint) throws IOException {
    exchange(
        0,
        connection -> {
          connection.out().writeByte(OriginProtocol.INTRODUCE);
          connection.out().writeUTF(fingerprint);
          return awaitOk(connection);
        });
  }

  public byte[] publicCredential() throws IOException {
    return exchange(
        0,
        connection -> {
          connection.out().writeByte(OriginProtocol.PUBLIC_CREDENTIAL);
          return awaitOk(connection).readFrame(OriginProtocol.MAX_CREDENTIAL);
        });
  }

  /** One of the head's backends. */
  public RelayedBackend backend(int number, String url) {
    return new RemoteBackend(this, number, url + " on " + server);
  }

  @Override
  public void close() {
    closed = true;
    closeIdle();
    if (bulk != null) {
      bulk.close();
    }
  }

  List<Ticket> tickets() throws IOException {
    return exchange(
        0,
        connection -> {
          connection.out().writeByte(OriginProtocol.TICKETS);
          awaitOk(connection);
          List<Ticket> tickets = new ArrayList<>();
          while (tickets.size() < Ticket.BATCH) {
            tickets.add(Ticket.read(connection.in()));
          }
          return tickets;
        });
  }

  void avoidBulk() {
    if (bulk != null) {
      bulk.avoid();
    }
  }

  boolean hasBulk() {
    return bulk != null && bulk.isUsable();
  }

  /** Returns false if the request is to go inside TLS instead. */
  boolean exchangeInBulk(int bytes, BulkClient.Exchange exchange) throws IOException {
    return bulk != null && bulk.exchange(bytes, exchange);
  }

  /** Every request can be repeated, as it must be if the head has closed an idle connection. */
  @CanIgnoreReturnValue
  <T> T exchange(int bytes, Exchange<T> exchange) throws IOException {
    Duration limit = Backend.timeLimit(timeout, bytes);
    TlsConnection kept = idle.poll();
    if (kept != null) {
      try {
        return runOn(kept, limit, exchange);
      } catch (IOException e) {
        if (isAnswer(e)) {
          throw e;
        }
        closeIdle();
      }
    }
    return runOn(connect(timeout), limit, exchange);
  }

  private static TlsConnection reach(TlsDialer dialer, Duration limit) throws IOException {
    try {
      return dialer.dial(limit);
    } catch (RefusedException e) {
      throw e;
    } catch (IOException e) {
      throw new OutageException(ErrorMessages.describe(e), e);
    }
  }

  private void closeIdle() {
    Stream.generate(idle::poll).takeWhile(Objects::nonNull).forEach(TlsConnection::close);
  }

  private TlsConnection connect(Duration limit) throws IOException {
    if (closed) {
      throw new IOException("this node has closed its link to " + server);
    }
    TlsConnection fresh = dial.open(limit);
    fresh.out().writeInt(OriginProtocol.MAGIC);
    return fresh;
  }

  @CanIgnoreReturnValue
  private <T> T runOn(TlsConnection connection, Duration limit, Exchange<T> exchange)
      throws IOException {
    Future<?> deadline =
        DEADLINES.schedule(connection::close, limit.toNanos(), TimeUnit.NANOSECONDS);
    boolean reusable = false;
    try {
      connection.setTimeout(limit);
      T result = exchange.run(connection);
      reusable = true;
      return result;
    } catch (Declined | QuotaExceededException | FriendOfflineException e) {
      reusable = true;
      throw e;
    } catch (RefusedException e) {
      throw e;
    } catch (IOException e) {
      throw new OutageException(
          e instanceof EOFException ? server + " hung up" : ErrorMessages.describe(e), e);
    } finally {
      if (!deadline.cancel(false) || !reusable || !idle.offer(connection)) {
        connection.close();
      } else if (closed) {
        closeIdle();
      }
    }
  }

  @CanIgnoreReturnValue
  static TlsConnection awaitOk(TlsConnection connection) throws IOException {
    return awaitOk(connection, () -> {});
  }

  @CanIgnoreReturnValue
  static TlsConnection awaitOk(TlsConnection connection, Runnable whenSlow) throws IOException {
    connection.out().flush();
    DataInputStream in = connection.in();
    int status = in.readUnsignedByte();
    while (status == OriginProtocol.SLOW) {
      whenSlow.run();
      status = in.readUnsignedByte();
    }
    if (status != OriginProtocol.OK) {
      throw readFailure(status, in);
    }
    return connection;
  }

  /** Whether the other side has said so, and asking again would change nothing. */
  static boolean isAnswer(IOException fault) {
    return fault instanceof RefusedException
        || fault instanceof Declined
        || fault instanceof QuotaExceededException
        || fault instanceof FriendOfflineException;
  }

  /** Reads what follows a status that is not good. */
  static IOException readFailure(int status, DataInputStream in) throws IOException {
    String text = in.readUTF();
    for (RefusedException.Reason reason : RefusedException.Reason.values()) {
      if (status == OriginProtocol.REFUSED && reason.name().equals(text)) {
        return new RefusedException(reason, in.readUTF());
      }
    }
    String message = text.substring(0, Math.min(OriginProtocol.MAX_MESSAGE, text.length()));
    return switch (status) {
      case OriginProtocol.FULL -> new QuotaExceededException(message);
      case OriginProtocol.OFFLINE -> new FriendOfflineException(message);
      default -> new Declined(status, message);
    };
  }
}
