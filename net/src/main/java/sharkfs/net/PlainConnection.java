package sharkfs.net;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.time.Duration;

/**
 * A connection without TLS to the port of a {@link TlsAcceptor}, for bytes that are encrypted
 * already. One thread at a time uses and closes it; any other may {@link #abort} it.
 */
public interface PlainConnection extends Closeable {
  /** The limit applies to connecting, and then as in {@link #abortAfter}. */
  static PlainConnection dial(HostPort address, Duration limit) throws IOException {
    return PlainSocket.dial(address, limit);
  }

  /**
   * Fills the buffer to its limit. If a call fails, the buffer is left at any position and limit.
   */
  void read(ByteBuffer into) throws IOException;

  /** Writes all that remains in the buffer. */
  void write(ByteBuffer bytes) throws IOException;

  /** Sends part of a file, which the kernel takes straight from its cache. */
  void send(FileChannel file, long offset, int length) throws IOException;

  /** Replaces the deadline. */
  void abortAfter(Duration limit);

  /**
   * Fails every call, including one that is waiting. Closing would not: it leaves a thread in
   * {@code sendfile} waiting, or about to write to a descriptor that now belongs to another file.
   */
  void abort();

  boolean isAborted();

  @Override
  void close();
}
