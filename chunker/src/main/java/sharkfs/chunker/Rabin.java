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

  private static final int LANES = 3;
  private static final int LANE = 512;

  /** Fingerprints are kept with their cut bits inverted, which makes the test one instruction. */
  private static final long EMPTY = CUT_BITS;

  /** By the byte that overflows a shift: what clears that byte and adds its remainder. */
  private static final long[] REDUCE = new long[256];

  /** By the byte that leaves the window: its term in the shifted fingerprint. */
  private static final long[] EXPIRE = new long[256];

  static {
    for (int value = 0; value < 256; value++) {
      REDUCE[value] =
          ((long) value << DEGREE) ^ timesPowerOfX(value, DEGREE) ^ (EMPTY << 8) ^ EMPTY;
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
    while (limit - end >= LANES * LANE && !cutsInLanes(data, end)) {
      end += LANES * LANE;
    }
    long fingerprint = EMPTY;
    for (int i = end - WINDOW; i < end; i++) {
      fingerprint = fill(fingerprint, data, i);
    }
    for (; end < limit && !cuts(fingerprint); end++) {
      fingerprint = roll(fingerprint, data, end);
    }
    return end;
  }

  /**
   * Each step waits for a table lookup, so the processor gets through three at a time almost as
   * fast. A fourth does not fit in its registers.
   */
  private static boolean cutsInLanes(byte[] data, int from) {
    long a = EMPTY;
    long b = EMPTY;
    long c = EMPTY;

    for (int at = from - WINDOW; at < from; at++) {
      a = fill(a, data, at);
      b = fill(b, data, at + LANE);
      c = fill(c, data, at + 2 * LANE);
    }
    for (int at = from; at < from + LANE; at++) {
      if (cuts(a) || cuts(b) || cuts(c)) {
        return true;
      }
      a = roll(a, data, at);
      b = roll(b, data, at + LANE);
      c = roll(c, data, at + 2 * LANE);
    }
    return false;
  }

  private static long fill(long fingerprint, byte[] data, int at) {
    return (fingerprint << 8) ^ (data[at] & 0xff) ^ REDUCE[overflow(fingerprint)];
  }

  private static long roll(long fingerprint, byte[] data, int at) {
    long exchanged = (data[at] & 0xff) ^ EXPIRE[data[at - WINDOW] & 0xff];
    return (fingerprint << 8) ^ exchanged ^ REDUCE[overflow(fingerprint)];
  }

  private static boolean cuts(long fingerprint) {
    return (fingerprint & CUT_BITS) == 0;
  }

  private static int overflow(long fingerprint) {
    return (int) (fingerprint >>> (DEGREE - 8)) & 0xff;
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
