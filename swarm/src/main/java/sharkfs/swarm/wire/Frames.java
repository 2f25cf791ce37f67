package sharkfs.swarm.wire;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.util.BitSet;
import sharkfs.chunker.Handle;
import sharkfs.swarm.plan.Segment;

/** The protocol's numbers, and the fields that both directions use. */
final class Frames {
  /** "SHP" and the protocol's version. */
  static final int MAGIC = 0x53485001;

  static final int ASK = 1;
  static final int URGE = 2;
  static final int FORGET = 3;
  static final int GET = 4;
  static final int OFFER = 5;
  static final int CHUNKS = 6;

  static final int HELLO_MILLIS = 5000;
  private static final int BUFFER_BYTES = 64 << 10;

  /** A connection's bytes. */
  static final class Input extends DataInputStream {
    private final Buffer buffer;

    private Input(Buffer buffer) {
      super(buffer);
      this.buffer = buffer;
    }

    /** Whether the next read would have to ask the kernel. */
    boolean isDrained() {
      return buffer.isDrained();
    }
  }

  private static final class Buffer extends BufferedInputStream {
    Buffer(InputStream in) {
      super(in, BUFFER_BYTES);
    }

    boolean isDrained() {
      return pos >= count;
    }
  }

  private Frames() {}

  static Input input(Socket socket) throws IOException {
    return new Input(new Buffer(socket.getInputStream()));
  }

  static DataOutputStream output(Socket socket) throws IOException {
    socket.setTcpNoDelay(true);
    return new DataOutputStream(
        new BufferedOutputStream(socket.getOutputStream(), 2 * BUFFER_BYTES));
  }

  /** Reads the other side's greeting, and returns its nonce. */
  static byte[] readHello(DataInputStream in) throws IOException {
    if (in.readInt() != MAGIC) {
      throw new IOException("it does not speak this version of the peer protocol");
    }
    return readBytes(in, Session.NONCE_BYTES);
  }

  static int readCount(DataInputStream in, int max) throws IOException {
    int count = in.readUnsignedShort();
    if (count > max) {
      throw new IOException("a count of " + count + " is more than " + max);
    }
    return count;
  }

  static byte[] readBytes(DataInputStream in, int length) throws IOException {
    byte[] bytes = new byte[length];
    in.readFully(bytes);
    return bytes;
  }

  static BitSet readBits(DataInputStream in) throws IOException {
    return BitSet.valueOf(readBytes(in, readCount(in, Segment.MAX_CHUNKS / Byte.SIZE)));
  }

  static void writeBits(DataOutputStream out, BitSet bits) throws IOException {
    byte[] bytes = bits.toByteArray();
    out.writeShort(bytes.length);
    out.write(bytes);
  }

  static Handle readHandle(DataInputStream in) throws IOException {
    return new Handle(in.readLong(), in.readLong());
  }

  static void writeHandle(DataOutputStream out, Handle handle) throws IOException {
    out.writeLong(handle.high());
    out.writeLong(handle.low());
  }

  static void close(Socket socket) {
    try {
      socket.close();
    } catch (IOException e) {
      // It is closed all the same.
    }
  }
}
