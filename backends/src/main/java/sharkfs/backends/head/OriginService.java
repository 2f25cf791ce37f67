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
import sharkfs.backends.Backend;
import sharkfs.backends.Backends;
import sharkfs.backends.Faults;
import sharkfs.backends.NoSuchObjectException;
import sharkfs.backends.Relay;
import sharkfs.backends.cloud.CloudUrl;
import sharkfs.backends.zk.Role;
import sharkfs.net.Connection;
import sharkfs.net.Refusal;

/** Answers the origin protocol's requests. */
final class OriginService {
  /** The clouds' SDKs copy what they download. */
  private static final int CLOUD_COPIES = 3;

  private interface Answer {
    void write() throws IOException;
  }

  private interface Work {
    Answer run() throws IOException;
  }

  private final Door door;
  private final Backends backends;
  private final byte @Nullable [] publicCredential;
  private final Allowances allowances;

  OriginService(Door door, Backends backends, byte @Nullable [] publicCredential) {
    this.door = door;
    this.backends = backends;
    allowances = new Allowances(backends);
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
      if (connection.peerName() == null) {
        return; // A stranger has nothing to ask twice.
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
    Runnable slow = () -> saySlow(connection);
    List<Closeable> memory = new ArrayList<>();
    try {
      answer(
          connection,
          () -> {
            Relay backend = backend(connection, number, false);
            Backend.checkName(name);
            Backend.checkRange(offset, length);
            memory.add(
                allowances.take(
                    number,
                    CloudUrl.isCloud(backend.url()) ? CLOUD_COPIES * length : length,
                    slow));
            byte[] bytes = backend.get(name, offset, length, slow);
            return () -> connection.writeFrame(ByteBuffer.wrap(bytes));
          });
    } finally {
      giveBack(memory);
    }
  }

  /** The node waits for a first status before it sends the object. */
  private void put(Connection connection, int number, String name) throws IOException {
    int length = connection.readLength(Backend.MAX_OBJECT);
    Runnable slow = () -> saySlow(connection);
    List<Closeable> memory = new ArrayList<>();
    Work permit =
        () -> {
          backend(connection, number, true);
          Backend.checkName(name);
          memory.add(allowances.take(number, length, slow));
          return () -> {};
        };
    try {
      if (answer(connection, permit)) {
        byte[] object = connection.readFrame(length);
        answer(
            connection,
            () -> {
              backend(connection, number, true).put(name, ByteBuffer.wrap(object), slow);
              return () -> {};
            });
      }
    } finally {
      giveBack(memory);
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

  private static void giveBack(List<Closeable> memory) throws IOException {
    for (Closeable each : memory) {
      each.close();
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
