package sharkfs.chunker;

import java.nio.ByteBuffer;

/**
 * The name of a chunk: a 256-bit keyed hash of its bytes, as four big-endian words. Knowing a token
 * is the right to read its chunk, so {@link #toString} does not reveal it.
 */
public record Token(long word0, long word1, long word2, long word3) {
  public static final int BYTES = 32;

  /** Consumes {@link #BYTES} bytes of a big-endian buffer. */
  public static Token read(ByteBuffer in) {
    return new Token(in.getLong(), in.getLong(), in.getLong(), in.getLong());
  }

  public void write(ByteBuffer out) {
    out.putLong(word0).putLong(word1).putLong(word2).putLong(word3);
  }

  public byte[] toBytes() {
    ByteBuffer out = ByteBuffer.allocate(BYTES);
    write(out);
    return out.array();
  }

  @Override
  public String toString() {
    return "Token[hidden]";
  }
}
