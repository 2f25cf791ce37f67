package sharkfs.vfs.read;

import java.util.ArrayList;
import java.util.List;

/**
 * What the reads of one version of a file say about those to come. It knows several sequential
 * streams at once, and reads a fixed distance apart. Other reads lead it to expect nothing. Not
 * safe for several threads.
 */
final class ReadPattern {
  /** Larger files are never fetched whole. */
  private static final long WHOLE_FILE = 64 << 20;

  /** Smaller ones always are. */
  private static final long SMALL_FILE = 4 << 20;

  /** About what a read costs at least, as chunks are fetched whole. */
  private static final long CHUNK = 32 << 10;

  private static final long MAX_WINDOW = 32 << 20;
  private static final int WINDOW_PER_BYTE_READ = 4;
  private static final int MAX_STREAMS = 64;
  private static final long MAX_WINDOWS_TOGETHER = 4 * MAX_WINDOW;

  /** A shorter run of reads than this may be chance, and is not worth whole segments. */
  private static final long MIN_RUN_FROM_START = 512 << 10;

  /** Elsewhere it must be more than the 1 MiB that the kernel reads around a page fault. */
  private static final long MIN_RUN = 1280 << 10;

  /** The kernel's own read-ahead makes the requests of a sequential reader arrive out of order. */
  private static final long SLACK = 2 << 20;

  private static final int MIN_STRIDES = 3;
  private static final int MAX_STRIDES_AHEAD = 64;

  /**
   * Scattered reads each wait for a page of the manifest first. All pages are fetched once there
   * has been a read for so many bytes of the file, by when they cost a few times what the reads
   * have.
   */
  private static final long BYTES_PER_READ_FOR_MANIFEST = 32 << 20;

  private static final int MIN_READS_FOR_MANIFEST = 8;

  /** A larger file's pages would push each other out of memory. */
  private static final long MAX_SIZE_FOR_MANIFEST = 1536L << 20;

  /** Is told what to fetch. Ranges lie within the file. */
  interface Prefetcher {
    /** The segments that a range touches. */
    void segments(long from, long to);

    /** The chunks of {@code count} ranges, each {@code stride} after the one before. */
    void strides(long from, long length, long stride, int count);

    /** The pages of the manifest, and none of the data. */
    void manifest();
  }

  private static final class Stream {
    long start;
    long end;
    long fetched;

    /** The bytes that it has read, less those that it has skipped. */
    long credit;

    Stream(long start) {
      this.start = start;
      end = start;
    }
  }

  private final long size;
  private final long room;

  /** The one that was last read comes first. */
  private final List<Stream> streams = new ArrayList<>();

  private long cost;
  private long scattered;
  private boolean whole;
  private long lastFrom;
  private long stride;
  private int strides;
  private int stridesFetched;

  /** No more than {@code room} is fetched ahead of need. */
  ReadPattern(long size, long room) {
    this.size = size;
    this.room = room;
  }

  static boolean mayFetchWhole(long size, long room) {
    return size <= Math.min(WHOLE_FILE, room);
  }

  /** Whether a read from there would go on where others have ended, or the file is on its way. */
  boolean expects(long from) {
    for (Stream stream : streams) {
      long slack = stream.credit >= MIN_RUN ? SLACK : 0;
      if (stream.credit >= CHUNK && Math.abs(from - stream.end) <= slack) {
        return true;
      }
    }
    return whole || strides >= MIN_STRIDES;
  }

  /** Notes a read, and returns whether the segments that it touches are wanted whole. */
  boolean read(long from, long to, Prefetcher prefetcher) {
    if (whole) {
      return true;
    }
    // Programs, archives and most formats are read from one end first, and then all over.
    boolean startsAtAnEnd = cost == 0 && (from == 0 || to >= size - 2 * CHUNK);
    cost += Math.max(CHUNK, to - from);
    Stream stream = streamOf(from);
    boolean sequential = stream.credit >= (stream.start == 0 ? MIN_RUN_FROM_START : MIN_RUN);
    boolean isJump = stream.end == stream.start;
    advance(stream, from, to);
    if (mayFetchWhole(size, room)
        && (size <= SMALL_FILE || startsAtAnEnd || sequential || cost >= size / 2)) {
      whole = true;
      prefetcher.segments(from, size);
      prefetcher.segments(0, from);
    } else if (sequential) {
      fetchAhead(stream, prefetcher);
    } else {
      followStride(from, to, prefetcher);
      if (isJump
          && ++scattered == Math.max(MIN_READS_FOR_MANIFEST, size / BYTES_PER_READ_FOR_MANIFEST)
          && size <= MAX_SIZE_FOR_MANIFEST) {
        prefetcher.manifest();
      }
    }
    return whole || sequential;
  }

  private Stream streamOf(long from) {
    Stream nearest = null;
    for (Stream stream : streams) {
      long distance = Math.abs(from - stream.end);
      if (distance <= SLACK && (nearest == null || distance < Math.abs(from - nearest.end))) {
        nearest = stream;
      }
    }
    if (nearest == null) {
      nearest = new Stream(from);
      if (streams.size() == MAX_STREAMS) {
        streams.remove(MAX_STREAMS - 1);
      }
    } else {
      streams.remove(nearest);
    }
    streams.add(0, nearest);
    return nearest;
  }

  private static void advance(Stream stream, long from, long to) {
    long gap = Math.max(0, Math.max(from - stream.end, stream.start - to));
    stream.start = Math.min(stream.start, from);
    stream.end = Math.max(stream.end, to);
    // A gap that is smaller than most chunks saves no fetching.
    long credit = stream.credit + (to - from) + (gap <= CHUNK / 2 ? gap : -gap);
    long most = Math.min(MAX_WINDOW / WINDOW_PER_BYTE_READ, stream.end - stream.start);
    stream.credit = Math.max(0, Math.min(most, credit));
  }

  private void fetchAhead(Stream stream, Prefetcher prefetcher) {
    long share = Math.min(room, MAX_WINDOWS_TOGETHER) / activeStreams();
    long window = Math.min(share, WINDOW_PER_BYTE_READ * stream.credit);
    long from = Math.max(stream.end, stream.fetched);
    long until = stream.end + Math.min(window, size - stream.end);
    if (from - stream.end < window / 2 && from < until) {
      stream.fetched = until;
      prefetcher.segments(from, until);
    }
  }

  private int activeStreams() {
    int active = 0;
    for (Stream stream : streams) {
      active += stream.fetched > stream.end ? 1 : 0;
    }
    return Math.max(1, active);
  }

  private void followStride(long from, long to, Prefetcher prefetcher) {
    long length = to - from;
    if (from - lastFrom == stride && (stride < 0 || stride > length)) {
      strides = Math.min(MAX_STRIDES_AHEAD, strides + 1);
      stridesFetched = Math.max(0, stridesFetched - 1);
    } else {
      stride = from - lastFrom;
      strides = 0;
      stridesFetched = 0;
    }
    lastFrom = from;
    if (strides >= MIN_STRIDES) {
      long inFile = stride < 0 ? from / -stride : (size - to) / stride;
      long inWindow = Math.min(MAX_WINDOW, room) / (length + CHUNK);
      int ahead = (int) Math.min(Math.min(inFile, inWindow), strides);
      if (stridesFetched <= strides / 2 && stridesFetched < ahead) {
        prefetcher.strides(
            from + (stridesFetched + 1) * stride, length, stride, ahead - stridesFetched);
        stridesFetched = ahead;
      }
    }
  }
}
