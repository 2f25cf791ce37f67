package sharkfs.backends.head;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.Backend;
import sharkfs.backends.DirectoryBackend;
import sharkfs.backends.Faults;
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
  private final List<DirectoryBackend> backends;
  private final byte @Nullable [] publicCredential;
  private final Semaphore memory = new Semaphore(MEMORY, true);

  OriginService(Door door, List<DirectoryBackend> backends, byte @Nullable [] publicCredential) {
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
    int length = connection.readLength(Wire.MAX_OBJECT);
    Work work =
        () -> {
          byte[] bytes = backend(connection, number, false).get(name, Math.max(0, offset), length);
          return () -> connection.writeFrame(ByteBuffer.wrap(bytes));
        };
    withMemory(connection.peerName() == null ? 0 : length, () -> answer(connection, work));
  }

  /** The node waits for a first status before it sends the object. */
  private void put(Connection connection, int number, String name) throws IOException {
    int length = connection.readLength(Wire.MAX_OBJECT);
    Work permit =
        () -> {
          backend(connection, number, true);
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
                  backend(connection, number, true).put(name, ByteBuffer.wrap(object));
                  return () -> {};
                });
          });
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

  private DirectoryBackend backend(Connection connection, int number, boolean toWrite)
      throws IOException {
    Role role = door.roleOf(connection);
    if (toWrite && !role.mayWrite()) {
      throw new IOException("this credential is read-only");
    } else if (number >= backends.size()) {
      throw new IOException("there is no backend number " + number);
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
