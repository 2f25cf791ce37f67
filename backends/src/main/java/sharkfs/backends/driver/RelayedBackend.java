package sharkfs.backends.driver;

import java.io.IOException;
import java.nio.ByteBuffer;
import sharkfs.sys.BufferPool;

/**
 * A backend that is reached through a relay, which can tell when the backend itself is slow. Its
 * caller cannot: all that it sees is a late answer, which a busy link would explain as well, and
 * asking again over a busy link makes matters worse.
 */
public interface RelayedBackend extends Backend {
  void put(String name, ByteBuffer object, Runnable whenSlow) throws IOException;

  byte[] get(String name, long offset, int length, OriginDemand demand, Runnable whenSlow)
      throws IOException;

  /**
   * As {@link Backend#getSealed}. On a bulk connection the bytes travel as they are stored, and the
   * network may have changed them.
   */
  default BufferPool.Lease getSealed(
      String name, long offset, int length, OriginDemand demand, Runnable whenSlow)
      throws IOException {
    return BufferPool.Lease.of(get(name, offset, length, demand, whenSlow));
  }

  /** Whether one is known to work. A request on it keeps to its time limit by itself. */
  default boolean hasBulkConnection() {
    return false;
  }

  /**
   * Bytes were wrong on a bulk connection and right inside TLS, so TLS is to be used for a while.
   */
  default void avoidBulkConnections() {}

  @Override
  default void put(String name, ByteBuffer object) throws IOException {
    put(name, object, () -> {});
  }

  @Override
  default byte[] get(String name, long offset, int length) throws IOException {
    return get(name, offset, length, OriginDemand.NONE, () -> {});
  }
}
