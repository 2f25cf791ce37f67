package sharkfs.chunker;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.sys.Primitives;

/** The public name of a chunk. It is derived from the token, and does not give it away. */
public record ChunkId(long high, long low) implements Comparable<ChunkId> {
  public static final int BYTES = 16;
  private static final byte[] LABEL = "shark handle 1".getBytes(US_ASCII);

  /** The name of a run of chunks. That of a single chunk is the chunk's own. */
  public static ChunkId of(List<Token> tokens) {
    ByteBuffer message = ByteBuffer.allocate(LABEL.length + tokens.size() * Token.BYTES).put(LABEL);
    for (Token token : tokens) {
      token.write(message);
    }
    ByteBuffer hash = ByteBuffer.allocate(Primitives.DIGEST_BYTES);
    try (Primitives primitives = Primitives.borrow()) {
      primitives.sha256(message, 0, message.limit(), hash.array());
    }
    return new ChunkId(hash.getLong(), hash.getLong());
  }

  public byte[] toBytes() {
    return ByteBuffer.allocate(BYTES).putLong(high).putLong(low).array();
  }

  // Written out, since the generated ones are slow until they have been compiled.
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof ChunkId that && high == that.high && low == that.low;
  }

  @Override
  public int hashCode() {
    return (int) (high ^ low);
  }

  /** Keeps a hash map fast when a hostile peer sends chunk ids that all have one hash code. */
  @Override
  public int compareTo(ChunkId other) {
    return high != other.high ? Long.compare(high, other.high) : Long.compare(low, other.low);
  }
}
