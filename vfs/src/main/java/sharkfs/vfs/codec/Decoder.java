package sharkfs.vfs.codec;

import java.time.Instant;
import java.util.Arrays;

/** Reads what {@link Encoder} builds, and never allocates more than its input could hold. */
public final class Decoder {
  private final String what;
  private final byte[] bytes;
  private int position;

  /** {@code what} names the thing being read, for error messages. */
  public Decoder(String what, byte[] bytes) {
    this.what = what;
    this.bytes = bytes;
  }

  /** Consumes the format's version byte. */
  public void expectFormat(int known) throws FormatException {
    int format = u8();
    if (format != known) {
      throw unknown(format);
    }
  }

  /** Consumes and returns the version byte of a format whose versions from 1 on are all known. */
  public int formatUpTo(int latest) throws FormatException {
    int format = u8();
    if (format < 1 || format > latest) {
      throw unknown(format);
    }
    return format;
  }

  public int u8() throws FormatException {
    need(1);
    return bytes[position++] & 0xff;
  }

  public long u64() throws FormatException {
    long value = 0;
    for (int i = 0; i < Long.BYTES; i++) {
      value = value << 8 | u8();
    }
    return value;
  }

  /** A varint from 0 to {@link Long#MAX_VALUE}. */
  public long varint() throws FormatException {
    long value = 0;
    for (int shift = 0; shift < 63; shift += 7) {
      int next = u8();
      value |= (long) (next & 0x7f) << shift;
      if (next < 0x80) {
        return value;
      }
    }
    throw damaged("a number is too long");
  }

  public int varint(int max) throws FormatException {
    long value = varint();
    if (value > max) {
      throw damaged(value + " is more than " + max);
    }
    return (int) value;
  }

  /** A varint that holds the 32 bits of an unsigned number. */
  public int unsigned() throws FormatException {
    long value = varint();
    if (value >>> Integer.SIZE != 0) {
      throw damaged(value + " does not fit 32 bits");
    }
    return (int) value;
  }

  /** The number of items that follow, each of at least one byte. */
  public int count() throws FormatException {
    return varint(bytes.length - position);
  }

  public byte[] raw(int length) throws FormatException {
    need(length);
    position += length;
    return Arrays.copyOfRange(bytes, position - length, position);
  }

  public byte[] bytes() throws FormatException {
    return raw(count());
  }

  public Instant time() throws FormatException {
    long zigzag = varint();
    long seconds = (zigzag >>> 1) ^ -(zigzag & 1);
    if (seconds < Instant.MIN.getEpochSecond() || seconds > Instant.MAX.getEpochSecond()) {
      throw damaged("a time is out of range");
    }
    return Instant.ofEpochSecond(seconds, varint(999_999_999));
  }

  public boolean hasMore() {
    return position < bytes.length;
  }

  public FormatException damaged(String how) {
    return new FormatException(what + " is damaged: " + how);
  }

  private FormatException unknown(int format) {
    return new FormatException(
        what + " is in format " + format + ", which this release does not know; upgrade Shark");
  }

  private void need(int length) throws FormatException {
    if (length > bytes.length - position) {
      throw damaged("it is cut short");
    }
  }
}
