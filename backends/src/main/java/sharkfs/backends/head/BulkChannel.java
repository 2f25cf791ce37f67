package sharkfs.backends.head;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.UUID;
import sharkfs.net.PlainConnection;
import sharkfs.sys.BufferPool;
import sharkfs.sys.Primitives;

/**
 * One end of a bulk connection, for one thread at a time. It seals frames with AES-GCM under a
 * ticket's key. A frame's nonce is its direction and its place in the order, so none can be
 * changed, repeated, left out or sent back unnoticed.
 */
final class BulkChannel {
  private static final byte VERSION = 1;
  private static final int GREETING_BYTES = 1 + 2 * Long.BYTES;
  private static final int NONCE_BYTES = 12;
  private static final int TAG_BYTES = 16;
  private static final int FRAMING_BYTES = Integer.BYTES + TAG_BYTES;

  /** Room for the longest text of a failure. */
  private static final int MAX_MESSAGE = 16 << 10;

  /** An object is sent in frames of this size. */
  private static final int PART_BYTES = 256 << 10;

  private static final int FROM_NODE = 0;
  private static final int FROM_HEAD = 1;

  /** Writes the fields of a request or of an answer. */
  interface Message {
    void write(DataOutputStream out) throws IOException;
  }

  final PlainConnection connection;
  private final byte[] key;
  private final int sendsAs;
  private long sent;
  private long received;

  private BulkChannel(PlainConnection connection, Ticket ticket, int sendsAs) {
    this.connection = connection;
    this.sendsAs = sendsAs;
    key = ticket.key();
  }

  /** Sends the greeting, which has no answer of its own. */
  static BulkChannel toHead(PlainConnection connection, Ticket ticket) throws IOException {
    connection.write(
        ByteBuffer.allocate(GREETING_BYTES)
            .put(VERSION)
            .putLong(ticket.id().getMostSignificantBits())
            .putLong(ticket.id().getLeastSignificantBits())
            .flip());
    return new BulkChannel(connection, ticket, FROM_NODE);
  }

  /** Returns the id of the ticket that the other end claims to have. */
  static UUID readGreeting(PlainConnection connection) throws IOException {
    ByteBuffer greeting = ByteBuffer.allocate(GREETING_BYTES);
    connection.read(greeting);
    if (greeting.flip().get() != VERSION) {
      throw new IOException("it does not speak this version of the bulk protocol");
    }
    return new UUID(greeting.getLong(), greeting.getLong());
  }

  static BulkChannel toNode(PlainConnection connection, Ticket ticket) {
    return new BulkChannel(connection, ticket, FROM_HEAD);
  }

  void send(Message message) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    message.write(new DataOutputStream(bytes));
    int length = bytes.size();
    sendFrame(
        ByteBuffer.wrap(bytes.toByteArray()),
        0,
        length,
        ByteBuffer.allocate(FRAMING_BYTES + length));
  }

  DataInputStream receive() throws IOException {
    int length = readLength();
    if (length < 1 || length > MAX_MESSAGE) {
      throw new IOException(
          "a message cannot be " + Integer.toUnsignedLong(length) + " bytes long");
    }
    ByteBuffer frame = ByteBuffer.allocate(length + TAG_BYTES);
    receiveFrame(length, frame, frame, 0);
    return new DataInputStream(new ByteArrayInputStream(frame.array(), 0, length));
  }

  /** Leaves the buffer's position alone. */
  void sendObject(ByteBuffer object) throws IOException {
    try (BufferPool.Lease frame = frameFor(object)) {
      for (int at = object.position(); at < object.limit(); at += PART_BYTES) {
        sendFrame(object, at, Math.min(PART_BYTES, object.limit() - at), frame.bytes());
      }
    }
  }

  /** Fills the buffer from its position, which it leaves alone. */
  void receiveObject(ByteBuffer object) throws IOException {
    try (BufferPool.Lease frame = frameFor(object)) {
      for (int at = object.position(); at < object.limit(); at += PART_BYTES) {
        int length = Math.min(PART_BYTES, object.limit() - at);
        if (readLength() != length) {
          throw new IOException("a part of an object has the wrong length");
        }
        receiveFrame(length, frame.bytes(), object, at);
      }
    }
  }

  private static BufferPool.Lease frameFor(ByteBuffer object) {
    return BufferPool.SHARED.take(FRAMING_BYTES + Math.min(PART_BYTES, object.remaining()));
  }

  private void sendFrame(ByteBuffer from, int at, int length, ByteBuffer frame) throws IOException {
    frame.clear().limit(FRAMING_BYTES + length).putInt(0, length);
    try (Primitives primitives = Primitives.borrow()) {
      primitives.sealGcm(key, nonce(sendsAs, sent++), from, at, length, frame, Integer.BYTES);
    }
    connection.write(frame);
  }

  private int readLength() throws IOException {
    ByteBuffer length = ByteBuffer.allocate(Integer.BYTES);
    connection.read(length);
    return length.getInt(0);
  }

  private void receiveFrame(int length, ByteBuffer frame, ByteBuffer into, int at)
      throws IOException {
    connection.read(frame.clear().limit(length + TAG_BYTES));
    byte[] nonce = nonce(sendsAs == FROM_NODE ? FROM_HEAD : FROM_NODE, received++);
    try (Primitives primitives = Primitives.borrow()) {
      if (!primitives.openGcm(key, nonce, frame, 0, length + TAG_BYTES, into, at)) {
        throw new IOException("a message was changed on its way");
      }
    }
  }

  private static byte[] nonce(int sender, long number) {
    return ByteBuffer.allocate(NONCE_BYTES).putInt(sender).putLong(number).array();
  }
}
