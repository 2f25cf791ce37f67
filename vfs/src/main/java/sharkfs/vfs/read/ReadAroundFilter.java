package sharkfs.vfs.read;

import java.util.Map;
import java.util.TreeMap;

/**
 * Picks the reads of one file's pages that had better fail. The kernel reads up to 1 MiB around a
 * page fault, and if that fails, asks for the one page that it needs. So once many large reads have
 * been scattered, the next are declined, until the file turns out to be used densely after all. Not
 * safe for several threads.
 */
public final class ReadAroundFilter {
  private static final long LARGE = 128 << 10;
  private static final int JUMPS_BEFORE_DECLINING = 16;
  private static final int MAX_DECLINED = 4096;

  /** Use is dense after a run of so many small reads, or a small one for so many bytes. */
  private static final int DENSE_RUN = 16;

  private static final long DENSE_BYTES = 256 << 10;

  /** Bytes of a file, up to but without {@code to}. */
  public record Range(long from, long to) {}

  private final long size;

  /** Their ends, by their starts. */
  private final TreeMap<Long, Long> declined = new TreeMap<>();

  private long jumps;
  private long smallReads;
  private int run;
  private long lastEnd = -1;
  private boolean dense;

  ReadAroundFilter(long size) {
    this.size = size;
  }

  /** Notes a read. Returns whether it may be declined; {@code inRun} if it follows on another. */
  boolean mayDecline(long from, long to, boolean inRun) {
    if (to - from < LARGE) {
      run = from == lastEnd ? run + 1 : 0;
      lastEnd = to;
      smallReads += declined.isEmpty() ? 0 : 1;
      dense |= run >= DENSE_RUN || smallReads > size / DENSE_BYTES;
      return false;
    }
    // The kernel's second request must not fail, however large its pages are.
    Map.Entry<Long, Long> earlier = declined.lowerEntry(to);
    return !inRun
        && ++jumps > JUMPS_BEFORE_DECLINING
        && !dense
        && declined.size() < MAX_DECLINED
        && (earlier == null || earlier.getValue() <= from);
  }

  void decline(long from, long to) {
    declined.put(from, to);
  }

  /** If so, the pages of declined reads should be dropped, or the kernel reads them one by one. */
  boolean isDense() {
    return dense;
  }

  /** Covers all that it has declined; or the whole file, if an earlier filter did the declining. */
  Range declinedRange() {
    return declined.isEmpty()
        ? new Range(0, Long.MAX_VALUE)
        : new Range(declined.firstKey(), declined.lastEntry().getValue());
  }
}
