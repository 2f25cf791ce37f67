package sharkfs.vfs.read;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.BitSet;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** Which pages are fetched ahead of each kind of reader, and how many of its reads they serve. */
class ReadPatternTest {
  private static final int PAGE = 4 << 10;
  private static final long MIB = 1 << 20;
  private static final long GIB = 1 << 30;

  private static final class File implements ReadPattern.Prefetcher {
    final BitSet pages = new BitSet();
    final ReadPattern pattern;
    final long size;
    int misses;
    int manifestFetches;

    File(long size) {
      this(size, GIB);
    }

    File(long size, long room) {
      this.size = size;
      pattern = new ReadPattern(size, room);
    }

    void read(long from, long length) {
      misses += pages.get((int) (from / PAGE)) ? 0 : 1;
      pattern.read(from, from + length, this);
    }

    long fetched() {
      return (long) pages.cardinality() * PAGE;
    }

    @Override
    public void segments(long from, long to) {
      assertThat(from).isBetween(0L, to);
      assertThat(to).isLessThanOrEqualTo(size);
      pages.set((int) (from / PAGE), (int) (to / PAGE));
    }

    @Override
    public void manifest() {
      manifestFetches++;
    }

    @Override
    public void strides(long from, long length, long stride, int count) {
      for (int i = 0; i < count; i++) {
        segments(from + i * stride, from + i * stride + length);
      }
    }
  }

  @Test
  void randomReadsSetOffTheManifestAndNoData() {
    for (long size : new long[] {64 * MIB, 128 * MIB, GIB}) {
      File file = new File(size);
      Random random = new Random(size);
      for (int i = 0; i < 1000; i++) {
        file.read(random.nextLong(size / PAGE) * PAGE, PAGE);
      }
      assertThat(file.fetched()).isZero();
      assertThat(file.manifestFetches).isEqualTo(1);
    }
  }

  @Test
  void theKernelsReadsAroundRandomFaultsSetOffLittle() {
    File file = new File(GIB);
    Random random = new Random(0);
    for (int i = 0; i < 100; i++) {
      long from = random.nextLong((GIB - MIB) / PAGE) * PAGE;
      file.read(from, MIB / 2);
      file.read(from + MIB / 2, MIB / 2);
    }
    assertThat(file.fetched()).isLessThan(16 * MIB);
  }

  @Test
  void aSequentialReaderIsKeptAheadOfThoughItsRequestsChangePlaces() {
    File file = new File(GIB);
    for (long i = 0; i < 256; i++) {
      file.read((i ^ 1) * MIB, MIB);
    }
    assertThat(file.misses).isLessThanOrEqualTo(4);
    assertThat(file.fetched()).isBetween(264 * MIB, 288 * MIB);
    assertThat(file.manifestFetches).isZero();
  }

  @Test
  void eachOfSeveralStreamsIsFollowed() {
    File file = new File(GIB);
    for (long at = 0; at < 32 * MIB; at += MIB / 4) {
      for (int stream = 0; stream < 8; stream++) {
        file.read(stream * (GIB / 8) + at, MIB / 4);
      }
    }
    assertThat(file.misses).isLessThanOrEqualTo(8 * 6);
    assertThat(file.fetched()).isLessThanOrEqualTo(8 * 64 * MIB);
  }

  @Test
  void stridesEitherWayGetTheirOwnPagesAlone() {
    for (long stride : new long[] {MIB / 4, MIB, 5 * MIB, -MIB}) {
      File file = new File(GIB);
      int reads = 0;
      for (long at = stride > 0 ? 0 : GIB - MIB; at >= 0 && at < GIB; at += stride, reads++) {
        file.read(at, PAGE);
      }
      assertThat(file.misses).isLessThanOrEqualTo(5);
      assertThat(file.fetched()).isEqualTo((long) (reads - file.misses) * PAGE);
    }
  }

  @Test
  void aProgramOrAnArchiveIsFetchedWholeAtItsFirstRead() {
    for (long first : new long[] {0, 40 * MIB - PAGE}) {
      File file = new File(40 * MIB);
      file.read(first, PAGE);
      assertThat(file.fetched()).isEqualTo(file.size);
    }
  }

  @Test
  void aFileThatIsReadAllOverIsFetchedWholeOnceThatCostsLittleMore() {
    File file = new File(16 * MIB);
    Random random = new Random(0);
    int reads = 0;
    for (; file.fetched() == 0; reads++) {
      file.read(random.nextLong(file.size / PAGE) * PAGE, PAGE);
    }
    assertThat(reads).isEqualTo(256);
    assertThat(file.fetched()).isEqualTo(file.size);
  }

  @Test
  void aSmallCacheBoundsWhatIsFetchedAhead() {
    File file = new File(40 * MIB, 4 * MIB);
    for (long i = 0; i < 20; i++) {
      file.read(i * MIB, MIB);
      assertThat((long) file.pages.length() * PAGE).isLessThanOrEqualTo((i + 5) * MIB);
    }
    assertThat(file.misses).isLessThanOrEqualTo(2);
  }
}
