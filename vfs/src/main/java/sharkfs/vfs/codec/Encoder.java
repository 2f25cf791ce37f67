package sharkfs.vfs.codec;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.time.Instant;
import java.util.Arrays;

/** Builds what {@link Decoder} reads. */
public final class Encoder {
  private byte[] bytes = new byte[128];
  private int size;

  @CanIgnoreReturnValue
  public Encoder u8(int value) {
    reserve(1);
    bytes[size++] = (byte) value;
    return this;
  }

  /** Eight bytes, big-endian. */
  @CanIgnoreReturnValue
  public Encoder u64(long value) {
    for (int shift = 56; shift >= 0; shift -= 8) {
      u8((int) (value >>> shift));
    }
    return this;
  }

  /** Unsigned LEB128. */
  @CanIgnoreReturnValue
  public Encoder varint(long value) {
    long rest = value;
    for (; (rest & ~0x7fL) != 0; rest >>>= 7) {
      u8((int) rest | 0x80);
    }
    return u8((int) rest);
  }

  @CanIgnoreReturnValue
  public Encoder raw(byte[] value, int from, int to) {
    reserve(to - from);
    System.arraycopy(value, from, bytes, size, to - from);
    size += to - from;
    return this;
  }

  @CanIgnoreReturnValue
  public Encoder raw(byte[] value) {
    return raw(value, 0, value.length);
  }

  /** A varint length, then the bytes. */
  @CanIgnoreReturnValue
  public Encoder bytes(byte[] value) {
    return varint(value.length).raw(value);
  }

  /** Zigzag seconds since 1970, then nanoseconds. */
  @CanIgnoreReturnValue
  public Encoder time(Instant value) {
    long seconds = value.getEpochSecond();
    return varint((seconds << 1) ^ (seconds >> 63)).varint(value.getNano());
  }

  public int size() {
    return size;
  }

  public byte[] toBytes() {
    return Arrays.copyOf(bytes, size);
  }

  private void reserve(int more) {
    if (size + more > bytes.length) {
      bytes = Arrays.copyOf(bytes, Math.max(size + more, 2 * bytes.length));
    }
  }
}
