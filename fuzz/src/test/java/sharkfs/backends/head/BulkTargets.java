package sharkfs.backends.head;

import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.fuzz.Target;
import sharkfs.net.PlainConnection;

/**
 * Both ends of a bulk connection. Changed bytes would not get past a tag, so some targets take
 * messages, each after a byte of length, and seal them first.
 */
final class BulkTargets {
  private static final Ticket KNOWN = new Ticket(new UUID(1, 2), new byte[Ticket.KEY_BYTES]);
  private static final int GREETING_BYTES = 17;

  /** Reads given bytes, and keeps what is written. */
  private static final class MemoryConnection implements PlainConnection {
    final ByteArrayOutputStream written = new ByteArrayOutputStream();
    private final ByteBuffer in;

    MemoryConnection(byte[] input) {
      in = ByteBuffer.wrap(input);
    }

    @Override
    public void read(ByteBuffer into) throws IOException {
      int length = into.remaining();
      if (length > in.remaining()) {
        throw new EOFException("the connection has ended");
      }
      into.put(in.slice(in.position(), length));
      in.position(in.position() + length);
    }

    @Override
    public void write(ByteBuffer bytes) throws IOException {
      Channels.newChannel(written).write(bytes);
    }

    @Override
    public void send(FileChannel file, long offset, int length) throws IOException {
      file.transferTo(offset, length, Channels.newChannel(written));
    }

    @Override
    public void abortAfter(Duration limit) {}

    @Override
    public void abort() {}

    @Override
    public boolean isAborted() {
      return false;
    }

    @Override
    public void close() {}
  }

  private BulkTargets() {}

  static List<Target> all(HeadStore.Shared head) throws IOException {
    byte[] hello = messages(out -> out.writeByte(OriginProtocol.HELLO));
    byte[] putAndGet =
        messages(
            out -> {
              out.write(new byte[] {OriginProtocol.PUT, 0, 0});
              out.writeUTF("bulk");
              out.writeInt(2);
            },
            out -> out.writeShort(7),
            out -> {
              out.write(new byte[] {OriginProtocol.GET, 0, 0});
              out.writeUTF("bulk");
              out.writeLong(1);
              out.writeInt(1);
              OriginDemand.NONE.write(out);
            });
    byte[] slowOk = {1, OriginProtocol.SLOW, 1, OriginProtocol.OK};
    return List.of(
        Target.of("bulk-stranger", input -> serveStranger(head, input), fromNode(KNOWN, hello)),
        Target.of("bulk-member", input -> serveMember(head, input), hello, putAndGet)
            .allowing(2L * Backend.MAX_OBJECT),
        Target.of("bulk-frames", input -> await(KNOWN, input), fromHead(KNOWN, slowOk)),
        Target.of(
            "bulk-answers",
            input -> {
              // The JDK refuses to seal twice with one key and nonce.
              Ticket ticket = head.tickets().issue(AccessAdmin.OWNER_ID);
              await(ticket, fromHead(ticket, input));
            },
            slowOk));
  }

  /** The stranger has seen a real ticket's id go by, and puts that in its greeting. */
  private static void serveStranger(HeadStore.Shared head, byte[] input) {
    UUID id = head.tickets().issue(AccessAdmin.OWNER_ID).id();
    byte[] sent = Arrays.copyOf(input, Math.max(GREETING_BYTES, input.length));
    ByteBuffer.wrap(sent)
        .putLong(1, id.getMostSignificantBits())
        .putLong(1 + Long.BYTES, id.getLeastSignificantBits());
    MemoryConnection connection = new MemoryConnection(sent);
    try {
      BulkService.serve(
          head,
          connection,
          () -> {
            throw new AssertionError("a stranger was let in");
          });
    } catch (IOException e) {
      if (connection.written.size() > 0) {
        throw new AssertionError("a stranger was answered", e);
      }
    }
  }

  private static void serveMember(HeadStore.Shared head, byte[] input) throws IOException {
    Ticket ticket = head.tickets().issue(AccessAdmin.OWNER_ID);
    try {
      BulkService.serve(head, new MemoryConnection(fromNode(ticket, input)), () -> {});
    } catch (EOFException e) {
      // All of it has been answered.
    }
  }

  private static void await(Ticket ticket, byte[] wire) throws IOException {
    BulkClient.awaitOk(BulkChannel.toHead(new MemoryConnection(wire), ticket), () -> {});
  }

  private static byte[] fromNode(Ticket ticket, byte[] messages) throws IOException {
    MemoryConnection wire = new MemoryConnection(new byte[0]);
    sendAll(BulkChannel.toHead(wire, ticket), messages);
    return wire.written.toByteArray();
  }

  private static byte[] fromHead(Ticket ticket, byte[] messages) throws IOException {
    MemoryConnection wire = new MemoryConnection(new byte[0]);
    sendAll(BulkChannel.toNode(wire, ticket), messages);
    return wire.written.toByteArray();
  }

  private static void sendAll(BulkChannel channel, byte[] messages) throws IOException {
    for (int at = 0; at < messages.length; at += 1 + (messages[at] & 0xff)) {
      int from = at + 1;
      int length = Math.min(messages[at] & 0xff, messages.length - from);
      channel.send(out -> out.write(messages, from, length));
    }
  }

  private static byte[] messages(BulkChannel.Message... messages) throws IOException {
    ByteArrayOutputStream all = new ByteArrayOutputStream();
    for (BulkChannel.Message message : messages) {
      ByteArrayOutputStream one = new ByteArrayOutputStream();
      message.write(new DataOutputStream(one));
      all.write(one.size());
      one.writeTo(all);
    }
    return all.toByteArray();
  }
}
