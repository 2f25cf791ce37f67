package sharkfs.chunker;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class RabinTest {
  @Property(tries = 40, seed = "1")
  void cutsWhereLongDivisionSaysSo(@ForAll long seed) {
    byte[] data = random(seed, 70_000);
    int expected = Rabin.MIN_CHUNK;
    while (expected < Rabin.MAX_CHUNK
        && (remainder(data, expected) & Rabin.CUT_BITS) != Rabin.CUT_BITS) {
      expected++;
    }
    assertThat(Rabin.cut(data, 0, data.length)).isEqualTo(expected);
  }

  /** For a prime degree n, p is irreducible if it has no root and x^(2^n) = x modulo p. */
  @Test
  void polynomialIsIrreducible() {
    long power = 2;
    for (int i = 0; i < Rabin.DEGREE; i++) {
      long square = 0;
      for (int bit = Rabin.DEGREE - 1; bit >= 0; bit--) {
        square = shiftIn(square, 0) ^ ((power >>> bit & 1) * power);
      }
      power = square;
    }
    assertThat(power).isEqualTo(2);
    assertThat(Rabin.POLYNOMIAL & 1).isOne();
    assertThat(Long.bitCount(Rabin.POLYNOMIAL)).isOdd();
  }

  @Property(tries = 20, seed = "2")
  void anInsertionDisturbsOnlyNearbyChunks(@ForAll long seed) {
    byte[] before = random(seed, 1 << 20);
    byte[] after = new byte[before.length + 7];
    System.arraycopy(before, 0, after, 0, 300_000);
    System.arraycopy(before, 300_000, after, 300_007, before.length - 300_000);

    List<ByteBuffer> changed = chunks(after);
    changed.removeAll(chunks(before));
    assertThat(changed).hasSizeBetween(1, 4);
  }

  @Test
  void sizesStayWithinTheirBounds() {
    List<ByteBuffer> chunks = chunks(random(3, 16 << 20));
    assertThat(chunks.subList(0, chunks.size() - 1))
        .allMatch(c -> c.remaining() >= Rabin.MIN_CHUNK && c.remaining() <= Rabin.MAX_CHUNK);
    assertThat((16 << 20) / chunks.size()).isBetween(16_000, 20_000);
    assertThat(chunks(new byte[1 << 20])).hasSize(16);
  }

  private static List<ByteBuffer> chunks(byte[] data) {
    List<ByteBuffer> chunks = new ArrayList<>();
    for (int from = 0; from < data.length; ) {
      int end = Rabin.cut(data, from, data.length);
      chunks.add(ByteBuffer.wrap(data, from, end - from));
      from = end;
    }
    return chunks;
  }

  private static long remainder(byte[] data, int end) {
    long remainder = 0;
    for (int i = end - Rabin.WINDOW; i < end; i++) {
      for (int bit = 7; bit >= 0; bit--) {
        remainder = shiftIn(remainder, data[i] >> bit & 1);
      }
    }
    return remainder;
  }

  private static long shiftIn(long remainder, int bit) {
    long shifted = remainder << 1 | bit;
    return shifted >>> Rabin.DEGREE == 0 ? shifted : shifted ^ Rabin.POLYNOMIAL;
  }

  private static byte[] random(long seed, int length) {
    byte[] data = new byte[length];
    new Random(seed).nextBytes(data);
    return data;
  }
}
