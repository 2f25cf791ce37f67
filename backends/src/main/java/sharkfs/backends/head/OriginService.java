package sharkfs.backends.head;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.driver.RelayedBackend;
import sharkfs.common.IoTask;
import sharkfs.net.TlsConnection;

/** Answers the origin protocol's requests on one connection. */
public final class OriginService {
  /** A ticket costs the head far more than asking does. A node that needs more connects again. */
  private static final int MAX_TICKET_REQUESTS = 64;

  private interface Answer {
    void write() throws IOException;
  }

  private interface Work {
    Answer run() throws IOException;
  }

  private final TlsConnection connection;
  private final DataInputStream in;
  private final DataOutputStream out;
  private final OriginStore store;

  /** What the request under way has taken. */
  private @Nullable Closeable memory;

  private int ticketRequests;

  public OriginService(TlsConnection connection, OriginStore store) {
    this.connection = connection;
    this.store = store;
    in = connection.in();
    out = connection.out();
  }

  /** Reads the start of a new connection. If that is something else, it is left to be read. */
  public static boolean isSpokenOn(TlsConnection connection) throws IOException {
    connection.setTimeout(OriginProtocol.IDLE);
    connection.in().mark(Integer.BYTES);
    if (connection.in().readInt() == OriginProtocol.MAGIC) {
      return true;
    }
    connection.in().reset();
    return false;
  }

  public void serve() throws IOException {
    for (int request = in.read(); request >= 0; request = in.read()) {
      try (Closeable releaseMemory = this::releaseMemory) {
        switch (request) {
          case OriginProtocol.HELLO -> acknowledge(store::greet);
          case OriginProtocol.PUBLIC_CREDENTIAL -> publicCredential();
          case OriginProtocol.GET -> get(in.readUnsignedShort(), in.readUTF(), in.readLong());
          case OriginProtocol.PUT -> put(in.readUnsignedShort(), in.readUTF());
          case OriginProtocol.SPACE -> space(in.readUnsignedShort());
          case OriginProtocol.DELETE -> delete(in.readUnsignedShort());
          case OriginProtocol.LIST -> list(in.readUnsignedShort(), in.readUTF(), in.readUTF());
          case OriginProtocol.INTRODUCE -> introduce(in.readUTF());
          case OriginProtocol.TICKETS -> tickets();
          default -> throw new IOException("unknown request " + request);
        }
      }
      if (connection.peerName() == null) {
        return; // An anonymous client gets one request only.
      }
    }
  }

  private void publicCredential() throws IOException {
    answer(
        () -> {
          byte[] credential = store.publicCredential();
          return () -> connection.writeFrame(ByteBuffer.wrap(credential));
        });
  }

  private void tickets() throws IOException {
    if (++ticketRequests > MAX_TICKET_REQUESTS) {
      throw new IOException("too many requests for tickets");
    }
    answer(
        () -> {
          if (!(store instanceof HeadStore head)) {
            throw new IOException("only a head has bulk connections");
          }
          List<Ticket> tickets = head.tickets();
          return () -> {
            for (Ticket ticket : tickets) {
              ticket.write(out);
            }
          };
        });
  }

  private void introduce(String fingerprint) throws IOException {
    acknowledge(() -> store.introduce(fingerprint));
  }

  private void get(int number, String name, long offset) throws IOException {
    int length = connection.readLength(Backend.MAX_OBJECT);
    OriginDemand demand = OriginDemand.read(in);
    answer(
        () -> {
          RelayedBackend backend = store.backend(number, false);
          Backend.checkName(name);
          Backend.checkRange(offset, length);
          memory = store.prepareGet(number, length, this::sendSlow);
          byte[] bytes = backend.get(name, offset, length, demand, this::sendSlow);
          return () -> {
            out.writeInt(bytes.length);
            store.send(bytes, demand, out);
          };
        });
  }

  /** The caller waits for a first status before it sends the object. */
  private void put(int number, String name) throws IOException {
    int length = connection.readLength(Backend.MAX_OBJECT);
    IoTask permit =
        () -> {
          store.backend(number, true);
          Backend.checkName(name);
          memory = store.preparePut(number, name, length, this::sendSlow);
        };
    if (acknowledge(permit)) {
      byte[] object = new byte[connection.readLength(length)];
      store.receive(object, in);
      acknowledge(
          () -> store.backend(number, true).put(name, ByteBuffer.wrap(object), this::sendSlow));
    }
  }

  private void delete(int number) throws IOException {
    List<String> names = new ArrayList<>();
    for (int left = connection.readLength(Backend.PAGE); left > 0; left--) {
      names.add(new String(connection.readFrame(OriginProtocol.MAX_NAME), US_ASCII));
    }
    acknowledge(() -> store.backend(number, true).delete(names));
  }

  private void list(int number, String prefix, String token) throws IOException {
    answer(
        () -> {
          Backend.Listing page =
              store.backend(number, false).list(prefix, token.isEmpty() ? null : token);
          return () -> {
            out.writeInt(page.objects().size());
            for (Backend.Listed object : page.objects()) {
              out.writeUTF(object.name());
              out.writeLong(object.size());
            }
            out.writeUTF(Objects.requireNonNullElse(page.next(), ""));
          };
        });
  }

  private void space(int number) throws IOException {
    answer(
        () -> {
          Backend.Space space = store.backend(number, false).space();
          return () -> {
            out.writeLong(space.total());
            out.writeLong(space.free());
          };
        });
  }

  private void sendSlow() {
    try {
      out.writeByte(OriginProtocol.SLOW);
      out.flush();
    } catch (IOException e) {
      connection.close(); // The answer will fail too, and end the service.
    }
  }

  private void releaseMemory() throws IOException {
    try (Closeable taken = memory) {
      memory = null;
    }
  }

  @CanIgnoreReturnValue
  private boolean acknowledge(IoTask task) throws IOException {
    return answer(
        () -> {
          task.run();
          return () -> {};
        });
  }

  /** Returns whether the work succeeded. Only a failure of the connection is thrown. */
  @CanIgnoreReturnValue
  private boolean answer(Work work) throws IOException {
    Answer answer = null;
    try {
      answer = work.run();
    } catch (IOException e) {
      OriginProtocol.writeFailure(out, e);
    }
    if (answer != null) {
      out.writeByte(OriginProtocol.OK);
      answer.write();
    }
    out.flush();
    return answer != null;
  }
}
