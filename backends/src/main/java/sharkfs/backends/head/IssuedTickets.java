package sharkfs.backends.head;

import java.io.IOException;
import java.security.SecureRandom;
import java.util.Map;
import java.util.UUID;
import java.util.function.LongSupplier;
import sharkfs.common.LruMap;

/** The tickets that a head has handed out, and that have not been used. */
final class IssuedTickets {
  /** A node whose tickets have been pushed out asks for more. */
  private static final int MAX_TICKETS = 32_768;

  /** {@code holder} names a credential. */
  record Issued(Ticket ticket, String holder, long at) {}

  private final SecureRandom random = new SecureRandom();
  private final Map<UUID, Issued> unused = new LruMap<>(MAX_TICKETS);
  private final LongSupplier nanoClock;

  IssuedTickets(LongSupplier nanoClock) {
    this.nanoClock = nanoClock;
  }

  synchronized Ticket issue(String holder) {
    Ticket ticket = new Ticket(UUID.randomUUID(), new byte[Ticket.KEY_BYTES]);
    random.nextBytes(ticket.key());
    unused.put(ticket.id(), new Issued(ticket, holder, nanoClock.getAsLong()));
    return ticket;
  }

  /** Leaves it unused, since whoever watches the network can name a ticket. */
  synchronized Issued find(UUID id) throws IOException {
    Issued issued = unused.get(id);
    if (issued == null || nanoClock.getAsLong() - issued.at() > Ticket.LIFETIME.toNanos()) {
      throw new IOException("the ticket is unknown, used or out of date");
    }
    return issued;
  }

  /** It succeeds once for a ticket. That keeps its key from sealing two connections' answers. */
  synchronized void use(Ticket ticket) throws IOException {
    if (unused.remove(ticket.id()) == null) {
      throw new IOException("the ticket has been used");
    }
  }
}
