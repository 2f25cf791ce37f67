package sharkfs.backends.head;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.Backend;
import sharkfs.backends.Backends;
import sharkfs.backends.Faults;
import sharkfs.backends.NoSuchObjectException;
import sharkfs.backends.Relay;
import sharkfs.backends.zk.Role;
import sharkfs.net.Connection;
import sharkfs.net.Refusal;

/** Answers the origin protocol's requests. */
final class OriginService {
  /** Objects in transit, in bytes. Further requests wait their turn. */
  private static final int MEMORY = 192 << 20;

  private static final int TURN_SECONDS = 20;

  private interface Answer {
    void write() throws IOException;
  }

  private interface Work {
    Answer run() throws IOException;
  }

  private final Door door;
  private final Backends backends;
  private final byte @Nullable [] publicCredential;
  private final Semaphore memory = new Semaphore(MEMORY, true);

  OriginService(Door door, Backends backends, byte @Nullable [] publicCredential) {
    this.door = door;
    this.backends = backends;
    this.publicCredential = publicCredential;
  }

  void serve(Connection connection) throws IOException {
    DataInputStream in = connection.in();
    for (int request = in.read(); request >= 0; request = in.read()) {
      switch (request) {
        case Wire.HELLO -> answer(connection, () -> hello(connection));
        case Wire.PUBLIC_CREDENTIAL -> answer(connection, () -> publicCredential(connection));
        case Wire.GET -> get(connection, in.readUnsignedShort(), in.readUTF(), in.readLong());
        case Wire.PUT -> put(connection, in.readUnsignedShort(), in.readUTF());
        case Wire.SPACE -> space(connection, in.readUnsignedShort());
        case Wire.DELETE -> delete(connection, in.readUnsignedShort());
        case Wire.LIST -> list(connection, in.readUnsignedShort(), in.readUTF(), in.readUTF());
        default -> throw new IOException("unknown request " + request);
      }
    }
  }

  private Answer hello(Connection connection) throws IOException {
    door.roleOf(connection);
    return () -> {};
  }

  private Answer publicCredential(Connection connection) throws IOException {
    byte[] credential = publicCredential;
    if (credential == null) {
      throw new Refusal(
          Refusal.Reason.NO_CREDENTIAL, "the volume is not public; ask its owner for a credential");
    }
    return () -> connection.writeFrame(ByteBuffer.wrap(credential));
  }

  private void get(Connection connection, int number, String name, long offset) throws IOException {
    int length = connection.readLength(Backend.MAX_OBJECT);
    Work work =
        () -> {
          Backend.checkName(name);
          Backend.checkRange(offset, length);
          byte[] bytes =
              backend(connection, number, false)
                  .get(name, offset, length, () -> saySlow(connection));
          return () -> connection.writeFrame(ByteBuffer.wrap(bytes));
        };
    withMemory(connection.peerName() == null ? 0 : length, () -> answer(connection, work));
  }

  /** The node waits for a first status before it sends the object. */
  private void put(Connection connection, int number, String name) throws IOException {
    int length = connection.readLength(Backend.MAX_OBJECT);
    Work permit =
        () -> {
          backend(connection, number, true);
          Backend.checkName(name);
          return () -> {};
        };
    if (answer(connection, permit)) {
      withMemory(
          length,
          () -> {
            byte[] object = connection.readFrame(length);
            answer(
                connection,
                () -> {
                  backend(connection, number, true)
                      .put(name, ByteBuffer.wrap(object), () -> saySlow(connection));
                  return () -> {};
                });
          });
    }
  }

  private void delete(Connection connection, int number) throws IOException {
    List<String> names = new ArrayList<>();
    for (int left = connection.readLength(Backend.PAGE); left > 0; left--) {
      names.add(new String(connection.readFrame(Wire.MAX_NAME), US_ASCII));
    }
    answer(
        connection,
        () -> {
          backend(connection, number, true).delete(names);
          return () -> {};
        });
  }

  private void list(Connection connection, int number, String prefix, String token)
      throws IOException {
    answer(
        connection,
        () -> {
          Backend.Listing page =
              backend(connection, number, false).list(prefix, token.isEmpty() ? null : token);
          return () -> {
            DataOutputStream out = connection.out();
            out.writeInt(page.objects().size());
            for (Backend.Listed object : page.objects()) {
              out.writeUTF(object.name());
              out.writeLong(object.size());
            }
            out.writeUTF(Objects.requireNonNullElse(page.next(), ""));
          };
        });
  }

  private static void saySlow(Connection connection) {
    try {
      connection.out().writeByte(Wire.SLOW);
      connection.out().flush();
    } catch (IOException e) {
      connection.close(); // The answer will fail too, and end the conversation.
    }
  }

  private void space(Connection connection, int number) throws IOException {
    answer(
        connection,
        () -> {
          Backend.Space space = backend(connection, number, false).space();
          return () -> {
            connection.out().writeLong(space.total());
            connection.out().writeLong(space.free());
          };
        });
  }

  private Relay backend(Connection connection, int number, boolean toWrite) throws IOException {
    Role role = door.roleOf(connection);
    if (toWrite && !role.mayWrite()) {
      throw new IOException("this credential is read-only");
    }
    return backends.get(number);
  }

  private void withMemory(int bytes, Answer transfer) throws IOException {
    try {
      if (!memory.tryAcquire(bytes, TURN_SECONDS, TimeUnit.SECONDS)) {
        throw new IOException("the head is overloaded");
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while waiting for memory");
    }
    try {
      transfer.write();
    } finally {
      memory.release(bytes);
    }
  }

  /** Returns whether the work succeeded. Only a failure of the connection is thrown. */
  @CanIgnoreReturnValue
  private static boolean answer(Connection connection, Work work) throws IOException {
    DataOutputStream out = connection.out();
    Answer answer = null;
    try {
      answer = work.run();
    } catch (Refusal e) {
      out.writeByte(Wire.REFUSED);
      out.writeUTF(e.reason().name());
      out.writeUTF(Faults.describe(e));
    } catch (NoSuchObjectException e) {
      out.writeByte(Wire.MISSING);
      out.writeUTF("");
    } catch (IOException e) {
      out.writeByte(Wire.FAILED);
      out.writeUTF(Faults.describe(e));
    }
    if (answer != null) {
      out.writeByte(Wire.OK);
      answer.write();
    }
    out.flush();
    return answer != null;
  }
}
