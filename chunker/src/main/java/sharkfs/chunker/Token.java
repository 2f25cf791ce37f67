package sharkfs.chunker;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The name of a chunk: a 256-bit keyed hash of its bytes, as four big-endian words. Knowing a token
 * is the right to read its chunk, so {@link #toString} does not reveal it.
 */
public final class Token {
  public static final int BYTES = 32;

  private final long word0;
  private final long word1;
  private final long word2;
  private final long word3;

  /** Threads may race to fill this in, since all would put the same. */
  private @Nullable ChunkId chunkId;

  public Token(long word0, long word1, long word2, long word3) {
    this.word0 = word0;
    this.word1 = word1;
    this.word2 = word2;
    this.word3 = word3;
  }

  /** Consumes {@link #BYTES} bytes of a big-endian buffer. */
  public static Token read(ByteBuffer in) {
    return new Token(in.getLong(), in.getLong(), in.getLong(), in.getLong());
  }

  /** Whether a big-endian buffer starts with this token. */
  boolean isIn(ByteBuffer in) {
    return word0 == in.getLong(0)
        && word1 == in.getLong(8)
        && word2 == in.getLong(16)
        && word3 == in.getLong(24);
  }

  public long word0() {
    return word0;
  }

  public long word1() {
    return word1;
  }

  long word3() {
    return word3;
  }

  public ChunkId chunkId() {
    ChunkId known = chunkId;
    if (known == null) {
      known = ChunkId.of(List.of(this));
      chunkId = known;
    }
    return known;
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
  public boolean equals(@Nullable Object other) {
    return other instanceof Token that
        && word0 == that.word0
        && word1 == that.word1
        && word2 == that.word2
        && word3 == that.word3;
  }

  @Override
  public int hashCode() {
    return Long.hashCode(word0 ^ word1);
  }

  @Override
  public String toString() {
    return "Token[hidden]";
  }
}
