package sharkfs.chunker;

import java.util.Objects;

/** Finds content-defined chunk boundaries with a Rabin fingerprint over a sliding window. */
public final class Rabin {
  public static final int MIN_CHUNK = 2 << 10;
  public static final int MAX_CHUNK = 64 << 10;

  static final int WINDOW = 48;
  static final int DEGREE = 53;

  /** Irreducible over GF(2). Fixed for all volumes, so that they cut the same file alike. */
  static final long POLYNOMIAL = 0x3DA3358B4DC173L;

  /** A cut needs all of these bits set, so a run of zeros yields the largest chunks. */
  static final long CUT_BITS = (1 << 14) - 1;

  /** By the byte that overflows a shift: what clears that byte and adds its remainder. */
  private static final long[] REDUCE = new long[256];

  /** By the byte that leaves the window: its term in the shifted fingerprint. */
  private static final long[] EXPIRE = new long[256];

  static {
    for (int value = 0; value < 256; value++) {
      REDUCE[value] = ((long) value << DEGREE) ^ timesPowerOfX(value, DEGREE);
      EXPIRE[value] = timesPowerOfX(value, 8 * WINDOW);
    }
  }

  private Rabin() {}

  /**
   * Returns where the chunk that starts at {@code from} ends. The answer is final if at least
   * {@link #MAX_CHUNK} bytes were offered or {@code to} is the end of the input.
   */
  public static int cut(byte[] data, int from, int to) {
    Objects.checkFromToIndex(from, to, data.length);
    if (to - from <= MIN_CHUNK) {
      return to;
    }
    int limit = from + Math.min(to - from, MAX_CHUNK);
    int end = from + MIN_CHUNK;
    long print = 0;
    for (int i = end - WINDOW; i < end; i++) {
      print = ((print << 8) | (data[i] & 0xff)) ^ REDUCE[overflow(print)];
    }
    for (; end < limit; end++) {
      if ((print & CUT_BITS) == CUT_BITS) {
        return end;
      }
      long exchanged = (data[end] & 0xff) ^ EXPIRE[data[end - WINDOW] & 0xff];
      print = (print << 8) ^ exchanged ^ REDUCE[overflow(print)];
    }
    return limit;
  }

  private static int overflow(long print) {
    return (int) (print >>> (DEGREE - 8)) & 0xff;
  }

  private static long timesPowerOfX(long value, int power) {
    long product = value;
    for (int i = 0; i < power; i++) {
      product <<= 1;
      if (product >>> DEGREE != 0) {
        product ^= POLYNOMIAL;
      }
    }
    return product;
  }
}
