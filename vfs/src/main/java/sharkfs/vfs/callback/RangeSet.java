package sharkfs.vfs.callback;

import java.util.Arrays;
import java.util.function.BiConsumer;
import java.util.stream.LongStream;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/** An immutable set of numbers from zero up, kept as ranges. */
final class RangeSet {
  static final RangeSet EMPTY = new RangeSet(new long[0]);
  static final RangeSet ALL = new RangeSet(new long[] {0, Long.MAX_VALUE});

  /** Ascending. Each range is its first number, and the first after it. */
  private final long[] bounds;

  private RangeSet(long[] bounds) {
    this.bounds = bounds;
  }

  boolean isEmpty() {
    return bounds.length == 0;
  }

  int ranges() {
    return bounds.length / 2;
  }

  boolean contains(long number) {
    return boundsUpTo(number) % 2 == 1;
  }

  boolean containsAll(RangeSet other) {
    for (int i = 0; i < other.bounds.length; i += 2) {
      int before = boundsUpTo(other.bounds[i]);
      if (before % 2 == 0 || bounds[before] < other.bounds[i + 1]) {
        return false;
      }
    }
    return true;
  }

  RangeSet with(long from, long to) {
    return set(from, to, true);
  }

  RangeSet with(RangeSet other) {
    RangeSet union = this;
    for (int i = 0; i < other.bounds.length; i += 2) {
      union = union.with(other.bounds[i], other.bounds[i + 1]);
    }
    return union;
  }

  RangeSet without(long from, long to) {
    return set(from, to, false);
  }

  /** Visits each range as its first number and the first after it. */
  void forEach(BiConsumer<Long, Long> visitor) {
    for (int i = 0; i < bounds.length; i += 2) {
      visitor.accept(bounds[i], bounds[i + 1]);
    }
  }

  /** A superset in at most that many ranges, made by filling the narrowest gaps. */
  RangeSet coarsenedTo(int ranges) {
    if (ranges() <= ranges) {
      return this;
    }
    long[] gaps = new long[ranges() - 1];
    Arrays.setAll(gaps, i -> bounds[2 * i + 2] - bounds[2 * i + 1]);
    Arrays.sort(gaps);
    int toFill = ranges() - ranges;
    long widest = gaps[toFill - 1];
    long ofWidest = Arrays.stream(gaps, 0, toFill).filter(gap -> gap == widest).count();
    LongStream.Builder kept = LongStream.builder().add(bounds[0]);
    for (int i = 1; i < bounds.length - 1; i += 2) {
      long gap = bounds[i + 1] - bounds[i];
      if (gap > widest || (gap == widest && ofWidest-- <= 0)) {
        kept.add(bounds[i]).add(bounds[i + 1]);
      }
    }
    return new RangeSet(kept.add(bounds[bounds.length - 1]).build().toArray());
  }

  void encode(Encoder out) {
    out.varint(ranges());
    for (int i = 0; i < bounds.length; i++) {
      out.varint(bounds[i] - (i == 0 ? 0 : bounds[i - 1] + 1));
    }
  }

  static RangeSet decode(Decoder in) throws FormatException {
    long[] bounds = new long[2 * in.count()];
    for (int i = 0; i < bounds.length; i++) {
      long least = i == 0 ? 0 : bounds[i - 1] + 1;
      bounds[i] = least + in.varint();
      if (least < 0 || bounds[i] < least) {
        throw in.damaged("its ranges are out of order");
      }
    }
    return new RangeSet(bounds);
  }

  private int boundsUpTo(long number) {
    int found = Arrays.binarySearch(bounds, number);
    return found >= 0 ? found + 1 : -found - 1;
  }

  private RangeSet set(long from, long to, boolean member) {
    if (from >= to) {
      return this;
    }
    int head = boundsUpTo(from - 1);
    int tail = boundsUpTo(to);
    long[] next = Arrays.copyOf(bounds, head + 2 + bounds.length - tail);
    int length = head;
    if ((head % 2 == 1) != member) {
      next[length++] = from;
    }
    if ((tail % 2 == 1) != member) {
      next[length++] = to;
    }
    System.arraycopy(bounds, tail, next, length, bounds.length - tail);
    return new RangeSet(Arrays.copyOf(next, length + bounds.length - tail));
  }
}
