package sharkfs.backends.record;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.nio.ByteBuffer;
import sharkfs.sys.Primitives;

/**
 * Hides the whole of a value, framing included, under a key of its own. Counter mode keeps every
 * byte in its place, so ranges can still be read. Integrity is the hashes' job.
 */
public final class ValueCipher {
  public static final int KEY_BYTES = Primitives.KEY_BYTES;

  private static final int BLOCK = Primitives.COUNTER_BYTES;

  private ValueCipher() {}

  /** Encrypts or decrypts, in place, bytes from that offset of a value. No key means no change. */
  @CanIgnoreReturnValue
  public static byte[] apply(byte[] key, long offset, byte[] bytes) {
    apply(key, offset, ByteBuffer.wrap(bytes));
    return bytes;
  }

  /** The same for the remaining bytes of a buffer, whose position stays where it is. */
  public static void apply(byte[] key, long offset, ByteBuffer bytes) {
    if (key.length == 0) {
      return;
    }
    int skip = (int) (offset % BLOCK);
    int partial = Math.min(bytes.remaining(), (BLOCK - skip) % BLOCK);
    int rest = bytes.position() + partial;
    try (Primitives primitives = Primitives.borrow()) {
      if (partial > 0) {
        ByteBuffer block = primitives.scratch().put(skip, bytes, bytes.position(), partial);
        primitives.ctr(key, counterAt(offset), block, 0, BLOCK, block, 0);
        bytes.put(bytes.position(), block, skip, partial);
      }
      primitives.ctr(
          key, counterAt(offset + partial), bytes, rest, bytes.limit() - rest, bytes, rest);
    }
  }

  private static byte[] counterAt(long offset) {
    return ByteBuffer.allocate(BLOCK).putLong(Long.BYTES, offset / BLOCK).array();
  }
}
