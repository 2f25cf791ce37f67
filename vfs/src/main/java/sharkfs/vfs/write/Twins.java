package sharkfs.vfs.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.TreeMap;
import sharkfs.common.ErrorMessages;
import sharkfs.vfs.spool.Spool;

/**
 * The ranges of a file in which the kernel's pages may be outdated, each with its twin: the bytes
 * that the pages had before any mapping stored into them. Elsewhere, the file is its own twin. Not
 * thread-safe.
 */
final class Twins {
  /** Copies are kept in pieces of this size, which need not be that of a page. */
  private static final int BLOCK = 4096;

  private static final int RANGE_MEMORY = 128;

  /** What a version of the file may keep alive: the root of its manifest. */
  private static final int VERSION_MEMORY = 32 << 10;

  private static final FileState.Bytes UNKNOWN =
      (offset, out) -> {
        throw new IOException("too many of its pages were outdated to keep track of them all");
      };

  /**
   * @param since when the pages became outdated, in calls of {@link #mark}
   * @param memory roughly how many bytes of the heap it keeps
   */
  private record Range(long from, long to, FileState.Bytes twin, long since, int memory) {
    Range within(long first, long end) {
      return new Range(Math.max(from, first), Math.min(to, end), twin, since, memory);
    }
  }

  /** What is to be written for some written-back pages. It changes nothing until it is applied. */
  final class Merge {
    final ByteBuffer bytes;
    private final List<Range> agreeing = new ArrayList<>();
    private final List<Range> copies = new ArrayList<>();

    private Merge(ByteBuffer bytes) {
      this.bytes = bytes;
    }

    /** Call it once the bytes are written. */
    void apply() {
      agreeing.forEach(range -> clear(range.from, range.to));
      copies.forEach(Twins.this::replace);
    }
  }

  private final TreeMap<Long, Range> ranges = new TreeMap<>();
  private long marks;
  private long memory;
  private int versions;

  long memory() {
    return memory + (long) versions * VERSION_MEMORY;
  }

  /** The file has been changed elsewhere. What was not outdated yet has this as its twin. */
  void outdateAll(FileState before) {
    versions++;
    outdate(0, Long.MAX_VALUE, before::read, RANGE_MEMORY);
  }

  /** The file is about to change in this range, and the pages are not. */
  void outdate(long from, long to, FileState before) throws IOException {
    if (to > before.size()) {
      // Up to any size, so that a run of appends makes one range.
      outdate(Math.max(from, before.size()), Long.MAX_VALUE, FileState.Bytes.ZEROS, RANGE_MEMORY);
    }
    long end = Math.min(to, before.size());
    if (end - from > Spool.MAX_WRITE) {
      outdate(from, end, UNKNOWN, RANGE_MEMORY);
    } else if (from < end) {
      byte[] old = read(before::read, from, end);
      outdate(from, end, copy(from, old), RANGE_MEMORY + old.length);
    }
  }

  /** The kernel has put these bytes in its pages, and the file does not have them there. */
  void misplace(long from, ByteBuffer data) {
    byte[] bytes = new byte[data.remaining()];
    data.get(data.position(), bytes);
    replace(
        new Range(
            from, from + bytes.length, copy(from, bytes), marks, RANGE_MEMORY + bytes.length));
  }

  /** The kernel has zeroed this range of its pages, and the file has not. */
  void zero(long from, long to) {
    replace(new Range(from, to, FileState.Bytes.ZEROS, marks, RANGE_MEMORY));
  }

  /** The pages have the file's bytes in this range. */
  void clear(long from, long to) {
    for (Range cut : within(from, to)) {
      Range whole = ranges.floorEntry(cut.from).getValue();
      ranges.remove(whole.from);
      memory -= whole.memory;
      add(whole.within(0, from));
      add(whole.within(to, Long.MAX_VALUE));
    }
  }

  /**
   * The file's bytes in the pages' range, with the changes that mappings have made.
   *
   * @param mayCopy if false, a page that will still be outdated cannot be written back again
   */
  Merge merge(long offset, ByteBuffer pages, FileState file, boolean mayCopy) throws IOException {
    List<Range> outdated = within(offset, offset + pages.remaining());
    if (outdated.isEmpty()) {
      return new Merge(pages);
    }
    byte[] merged = new byte[pages.remaining()];
    pages.get(pages.position(), merged);
    Merge merge = new Merge(ByteBuffer.wrap(merged));
    for (Range range : outdated) {
      byte[] twin = twinOf(range);
      byte[] current = read(file::read, range.from, range.to);
      for (long from = range.from, to; from < range.to; from = to) {
        to = from + Math.min(range.to - from, BLOCK - from % BLOCK);
        int start = (int) (from - offset);
        byte[] page = Arrays.copyOfRange(merged, start, (int) (to - offset));
        int inRange = (int) (from - range.from);
        boolean changed = false;
        boolean agrees = true;
        for (int i = 0; i < page.length; i++) {
          if (page[i] != twin[inRange + i]) {
            changed = true;
          } else if (page[i] != current[inRange + i]) {
            merged[start + i] = current[inRange + i];
            agrees = false;
          }
        }
        if (agrees) {
          merge.agreeing.add(range.within(from, to));
        } else if (changed) {
          merge.copies.add(
              mayCopy
                  ? new Range(from, to, copy(from, page), range.since, RANGE_MEMORY + page.length)
                  : new Range(from, to, UNKNOWN, range.since, RANGE_MEMORY));
        }
      }
    }
    return merge;
  }

  /** Call it before the kernel starts to drop the pages, and {@link #forget} when it has. */
  long mark() {
    return marks++;
  }

  /** The pages that were outdated at the mark have gone. */
  void forget(long mark) {
    ranges.values().removeIf(range -> range.since <= mark);
    memory = ranges.values().stream().mapToLong(Range::memory).sum();
    versions = 0;
  }

  /** Frees the memory. No page can be written back until it has been read again. */
  void giveUp() {
    versions = 0;
    replace(new Range(0, Long.MAX_VALUE, UNKNOWN, marks, RANGE_MEMORY));
  }

  private void outdate(long from, long to, FileState.Bytes twin, int size) {
    long at = from;
    for (Range outdated : within(from, to)) {
      add(new Range(at, outdated.from, twin, marks, size));
      at = outdated.to;
    }
    add(new Range(at, to, twin, marks, size));
  }

  private void replace(Range range) {
    clear(range.from, range.to);
    add(range);
  }

  private void add(Range range) {
    if (range.from < range.to) {
      ranges.put(range.from, range);
      memory += range.memory;
    }
  }

  private List<Range> within(long from, long to) {
    if (ranges.isEmpty() || from >= to) {
      return List.of();
    }
    Long first = ranges.floorKey(from);
    return ranges.subMap(first == null ? from : first, to).values().stream()
        .filter(range -> range.to > from)
        .map(range -> range.within(from, to))
        .toList();
  }

  private static byte[] twinOf(Range range) throws IOException {
    try {
      return read(range.twin, range.from, range.to);
    } catch (IOException e) {
      throw new IOException(
          "cannot tell what a shared mapping has changed in a file that another node has written: "
              + ErrorMessages.describe(e),
          e);
    }
  }

  private static FileState.Bytes copy(long from, byte[] bytes) {
    return (offset, out) -> out.put(bytes, (int) (offset - from), out.remaining());
  }

  private static byte[] read(FileState.Bytes source, long from, long to) throws IOException {
    byte[] bytes = new byte[(int) (to - from)];
    source.read(from, ByteBuffer.wrap(bytes));
    return bytes;
  }
}
