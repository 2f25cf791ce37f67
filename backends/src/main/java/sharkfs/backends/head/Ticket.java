package sharkfs.backends.head;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.UUID;

/**
 * The right to open one bulk connection. It is handed out inside TLS.
 *
 * @param id is sent in the clear, and is of no use without the key
 * @param key seals the connection's messages
 */
record Ticket(UUID id, byte[] key) {
  static final int KEY_BYTES = 32;
  static final Duration LIFETIME = Duration.ofMinutes(10);

  /** How many one request gets. */
  static final int BATCH = 16;

  static Ticket read(DataInputStream in) throws IOException {
    Ticket ticket = new Ticket(new UUID(in.readLong(), in.readLong()), new byte[KEY_BYTES]);
    in.readFully(ticket.key);
    return ticket;
  }

  void write(DataOutputStream out) throws IOException {
    out.writeLong(id.getMostSignificantBits());
    out.writeLong(id.getLeastSignificantBits());
    out.write(key);
  }
}
