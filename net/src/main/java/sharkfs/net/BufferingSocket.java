package sharkfs.net;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.Socket;

/**
 * A socket to put under TLS, which by itself makes a system call or two for every 16 KiB. This one
 * gathers the records of a long message, and holds no buffer between such messages.
 */
final class BufferingSocket extends ForwardingSocket {
  /** Four records with their framing. */
  private static final int BUFFER_BYTES = 4 * ((16 << 10) + 64);

  private static final int LONG_MESSAGE = 32 << 10;
  private static final byte[] NONE = new byte[0];

  private final Input input = new Input();
  private final Output output = new Output();

  /** One that has yet to connect. */
  BufferingSocket() {
    this(new Socket());
  }

  BufferingSocket(Socket wire) {
    super(wire);
  }

  @Override
  public InputStream getInputStream() {
    return input;
  }

  @Override
  public OutputStream getOutputStream() {
    return output;
  }

  /** Wraps the stream that TLS reads out of this socket, so as to learn how much is expected. */
  InputStream above(InputStream secured) {
    return new InputStream() {
      @Override
      public int read() throws IOException {
        return secured.read();
      }

      @Override
      public int read(byte[] into, int offset, int length) throws IOException {
        input.expected = length;
        return secured.read(into, offset, length);
      }
    };
  }

  /** Wraps the stream that TLS writes to this socket. A write has been sent when it returns. */
  OutputStream above(OutputStream secured) {
    return new OutputStream() {
      @Override
      public void write(int value) throws IOException {
        secured.write(value);
      }

      @Override
      public void write(byte[] bytes, int offset, int length) throws IOException {
        if (length >= LONG_MESSAGE) {
          output.startBuffering();
        }
        secured.write(bytes, offset, length);
        output.stopBuffering();
      }

      @Override
      public void flush() throws IOException {
        secured.flush();
      }
    };
  }

  /** For one thread at a time, which TLS ensures. */
  private final class Input extends InputStream {
    private byte[] buffer = NONE;
    private int at;
    private int end;
    int expected;

    @Override
    public int read() throws IOException {
      byte[] one = new byte[1];
      return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
      if (at == end) {
        InputStream wire = BufferingSocket.super.getInputStream();
        if (expected < LONG_MESSAGE || length == 0) {
          buffer = NONE;
          return wire.read(into, offset, length);
        }
        buffer = buffer.length == 0 ? new byte[BUFFER_BYTES] : buffer;
        int filled = wire.read(buffer);
        if (filled < 0) {
          return -1;
        }
        at = 0;
        end = filled;
      }
      int count = Math.min(length, end - at);
      System.arraycopy(buffer, at, into, offset, count);
      at += count;
      return count;
    }
  }

  /** The reading thread writes too, when TLS changes keys. */
  private final class Output extends OutputStream {
    private byte[] buffer = NONE;
    private int end;

    synchronized void startBuffering() {
      buffer = buffer.length == 0 ? new byte[BUFFER_BYTES] : buffer;
    }

    synchronized void stopBuffering() throws IOException {
      flushBuffer();
      buffer = NONE;
    }

    @Override
    public void write(int value) throws IOException {
      write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public synchronized void write(byte[] bytes, int offset, int length) throws IOException {
      if (length > buffer.length - end) {
        flushBuffer();
      }
      if (length > buffer.length) {
        BufferingSocket.super.getOutputStream().write(bytes, offset, length);
      } else {
        System.arraycopy(bytes, offset, buffer, end, length);
        end += length;
      }
    }

    private synchronized void flushBuffer() throws IOException {
      if (end > 0) {
        BufferingSocket.super.getOutputStream().write(buffer, 0, end);
        end = 0;
      }
    }
  }
}
