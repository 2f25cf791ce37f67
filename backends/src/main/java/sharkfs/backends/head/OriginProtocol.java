package sharkfs.backends.head;

import java.io.DataOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import sharkfs.backends.driver.FriendOfflineException;
import sharkfs.backends.driver.NoSuchObjectException;
import sharkfs.backends.driver.QuotaExceededException;
import sharkfs.common.ErrorMessages;
import sharkfs.common.OutageException;
import sharkfs.net.RefusedException;

/** The origin protocol's numbers. Each request gets a status, and then its answer or a message. */
final class OriginProtocol {
  /** "SHK" and the protocol's version. No ZooKeeper message is this long. */
  static final int MAGIC = 0x53484b01;

  static final int HELLO = 1;
  static final int PUBLIC_CREDENTIAL = 2;
  static final int GET = 3;
  static final int PUT = 4;
  static final int SPACE = 5;
  static final int DELETE = 6;
  static final int LIST = 7;
  static final int INTRODUCE = 8;

  /** A head of release 1 hangs up on this. */
  static final int TICKETS = 9;

  static final int OK = 0;
  static final int FAILED = 1;
  static final int REFUSED = 2;
  static final int MISSING = 3;

  /** The backend is taking unusually long. The real status follows. */
  static final int SLOW = 4;

  static final int FULL = 5;
  static final int OFFLINE = 6;

  /** An outage behind the head. A node that does not know this status takes it for a failure. */
  static final int BUSY = 7;

  /** ZooKeeper's clients send heartbeats far more often, and the origin's reconnect as needed. */
  static final Duration IDLE = Duration.ofSeconds(60);

  static final int MAX_NAME = 128;
  static final int MAX_MESSAGE = 4096;
  static final int MAX_CREDENTIAL = 64 << 10;

  /** A head that has no {@link #BUSY}, or is shutting down, tells of an outage in these words. */
  private static final List<String> OUTAGE_PHRASES =
      List.of(
          "the service is busy or failing",
          "cannot reach ",
          "no answer in ",
          " was cut off",
          "too many requests are waiting",
          " does not answer",
          "the connection to ZooKeeper has been closed",
          "interrupted while ");

  private OriginProtocol() {}

  static boolean meansOutage(int status, String message) {
    return status == BUSY
        || (status == FAILED && OUTAGE_PHRASES.stream().anyMatch(message::contains));
  }

  static void writeFailure(DataOutputStream out, IOException fault) throws IOException {
    String message = ErrorMessages.describe(fault);
    if (fault instanceof RefusedException refusal) {
      out.writeByte(REFUSED);
      out.writeUTF(refusal.reason().name());
    } else {
      out.writeByte(statusOf(fault));
    }
    out.writeUTF(message.substring(0, Math.min(MAX_MESSAGE, message.length())));
  }

  static int statusOf(IOException fault) {
    if (fault instanceof NoSuchObjectException) {
      return MISSING;
    } else if (fault instanceof QuotaExceededException) {
      return FULL;
    }
    return fault instanceof FriendOfflineException
        ? OFFLINE
        : OutageException.caused(fault) ? BUSY : FAILED;
  }
}
