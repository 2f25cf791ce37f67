package sharkfs.net;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSocket;
import org.jspecify.annotations.Nullable;

/** A TLS connection whose handshake is over. */
public final class TlsConnection implements Closeable {
  static final String[] PROTOCOLS = {"TLSv1.3"};

  private static final int BUFFER_BYTES = 16 << 10;
  private static final int COPY_BYTES = 256 << 10;

  private final Socket transport;
  private final SSLSocket socket;
  private final DataInputStream in;
  private final DataOutputStream out;

  TlsConnection(BufferingSocket transport, SSLSocket socket) throws IOException {
    this.transport = transport;
    this.socket = socket;
    socket.setTcpNoDelay(true);
    socket.setKeepAlive(true);
    socket.setEnabledProtocols(PROTOCOLS);
    socket.startHandshake();
    in =
        new DataInputStream(
            new BufferedInputStream(transport.above(socket.getInputStream()), BUFFER_BYTES));
    out =
        new DataOutputStream(
            new BufferedOutputStream(transport.above(socket.getOutputStream()), BUFFER_BYTES));
  }

  public DataInputStream in() {
    return in;
  }

  public DataOutputStream out() {
    return out;
  }

  /** Reads a length and that many bytes, unless the length is more than {@code max}. */
  public byte[] readFrame(int max) throws IOException {
    byte[] bytes = new byte[readLength(max)];
    in.readFully(bytes);
    return bytes;
  }

  public int readLength(int max) throws IOException {
    int length = in.readInt();
    if (length < 0 || length > max) {
      throw new IOException(
          "a message of " + Integer.toUnsignedLong(length) + " bytes is too long");
    }
    return length;
  }

  public void writeFrame(ByteBuffer bytes) throws IOException {
    out.writeInt(bytes.remaining());
    if (bytes.hasArray()) {
      out.write(bytes.array(), bytes.arrayOffset() + bytes.position(), bytes.remaining());
      return;
    }
    byte[] stride = new byte[Math.min(COPY_BYTES, bytes.remaining())];
    for (int at = bytes.position(); at < bytes.limit(); at += stride.length) {
      int length = Math.min(stride.length, bytes.limit() - at);
      bytes.get(at, stride, 0, length);
      out.write(stride, 0, length);
    }
  }

  /** How long a read may wait for its next byte. */
  public void setTimeout(Duration timeout) throws IOException {
    socket.setSoTimeout((int) timeout.toMillis());
  }

  /** The name in the peer's certificate; null if it showed none. */
  public @Nullable String peerName() {
    try {
      return socket.getSession().getPeerPrincipal().getName().replaceFirst("^CN=", "");
    } catch (SSLPeerUnverifiedException e) {
      return null;
    }
  }

  /**
   * Never blocks, as a TLS {@code close_notify} could, and so also frees a thread that is stuck on
   * it.
   */
  @Override
  public void close() {
    try {
      transport.close();
    } catch (IOException e) {
      // It is closed all the same.
    }
  }
}
