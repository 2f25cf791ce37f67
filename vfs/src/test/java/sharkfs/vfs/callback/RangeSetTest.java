package sharkfs.vfs.callback;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

class RangeSetTest {
  private static final int NUMBERS = 48;

  @Property(tries = 300, seed = "1")
  void itBehavesAsASetOfBits(@ForAll long seed) throws FormatException {
    Random random = new Random(seed);
    BitSet model = new BitSet();
    RangeSet set = RangeSet.EMPTY;
    for (int step = 0; step < 30; step++) {
      int from = random.nextInt(NUMBERS);
      int to = Math.min(NUMBERS, from + random.nextInt(5));
      boolean adds = random.nextInt(3) > 0;
      RangeSet before = set;
      BitSet lost = (BitSet) model.clone();
      set = adds ? set.with(from, to) : set.without(from, to);
      model.set(from, to, adds);
      lost.andNot(model);

      assertThat(bitsOf(set)).isEqualTo(model);
      assertThat(set.ranges()).isEqualTo(runsIn(model));
      assertThat(set.containsAll(before)).isEqualTo(lost.isEmpty());
      Encoder out = new Encoder();
      set.encode(out);
      assertThat(bitsOf(RangeSet.decode(new Decoder("a set", out.toBytes())))).isEqualTo(model);

      int limit = 1 + random.nextInt(4);
      RangeSet coarse = set.coarsenedTo(limit);
      assertThat(coarse.ranges()).isEqualTo(Math.min(limit, set.ranges()));
      assertThat(coarse.containsAll(set)).isTrue();
    }
  }

  @Test
  void coarseningKeepsTheWidestGaps() {
    RangeSet set = RangeSet.EMPTY.with(0, 1).with(3, 4).with(20, 21).with(22, 23).with(40, 41);

    assertThat(bitsOf(set.coarsenedTo(3)).stream()).containsExactly(0, 1, 2, 3, 20, 21, 22, 40);
  }

  @Property(tries = 2000, seed = "1")
  void anyBytesGiveOrderedRangesOrAnError(@ForAll long seed) {
    Random random = new Random(seed);
    byte[] bytes = new byte[1 + random.nextInt(40)];
    for (int i = 0; i < bytes.length; i++) {
      bytes[i] = (byte) (i == 0 ? random.nextInt(4) : random.nextInt(3) == 0 ? 0x7f : -1);
    }
    List<Long> bounds = new ArrayList<>(List.of(-1L));
    try {
      RangeSet.decode(new Decoder("a set", bytes))
          .forEach((from, to) -> bounds.addAll(List.of(from, to)));
    } catch (FormatException e) {
      assertThat(e).hasMessageContaining("a set");
    }
    assertThat(bounds).isSorted().doesNotHaveDuplicates();
  }

  private static BitSet bitsOf(RangeSet set) {
    BitSet bits = new BitSet();
    IntStream.rangeClosed(0, NUMBERS).filter(set::contains).forEach(bits::set);
    return bits;
  }

  private static long runsIn(BitSet bits) {
    return bits.stream().filter(bit -> bit == 0 || !bits.get(bit - 1)).count();
  }
}
