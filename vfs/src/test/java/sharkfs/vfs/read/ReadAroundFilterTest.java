package sharkfs.vfs.read;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ReadAroundFilterTest {
  private static final int PAGE = 4 << 10;
  private static final long MIB = 1 << 20;

  private final ReadAroundFilter filter = new ReadAroundFilter(1024 * MIB);

  @Test
  void scatteredReadsAreDeclinedOnceThereHaveBeenManyButNeverTwice() {
    assertThat(jump(0, 16)).isZero();
    assertThat(jump(16, 100)).isEqualTo(84);
    assertThat(jump(16, 100)).isZero();
    assertThat(filter.mayDecline(500 * MIB, 500 * MIB + PAGE, false)).isFalse();
    assertThat(filter.mayDecline(600 * MIB, 601 * MIB, true)).isFalse();
    assertThat(filter.isDense()).isFalse();
  }

  @Test
  void aReaderThatWantedTheWholeRangeIsDeclinedOnce() {
    assertThat(jump(0, 17)).isEqualTo(1);
    for (long at = 32 * MIB; at < 33 * MIB; at += PAGE) {
      assertThat(filter.mayDecline(at, at + PAGE, false)).isFalse();
    }
    assertThat(filter.isDense()).isTrue();
    assertThat(filter.declinedRange()).isEqualTo(new ReadAroundFilter.Range(32 * MIB, 33 * MIB));
    assertThat(jump(17, 100)).isZero();
  }

  @Test
  void manyScatteredPagesAreDenseUseToo() {
    jump(0, 20);
    for (long page = 0; page <= 4096; page++) {
      assertThat(filter.isDense()).isFalse();
      assertThat(filter.mayDecline(3 * page * PAGE, (3 * page + 1) * PAGE, false)).isFalse();
    }
    assertThat(filter.isDense()).isTrue();
  }

  /** Reads every other megabyte, and returns how many were declined. */
  private int jump(int first, int end) {
    int count = 0;
    for (long from = 2L * first * MIB; from < 2L * end * MIB; from += 2 * MIB) {
      if (filter.mayDecline(from, from + MIB, false)) {
        filter.decline(from, from + MIB);
        count++;
      }
    }
    return count;
  }
}
