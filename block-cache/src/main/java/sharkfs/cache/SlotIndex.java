package sharkfs.cache;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;

/**
 * Maps chunk ids to slots, by extendible hashing: the leading bits of a hash choose a page, and a
 * page that fills is split in two. So it grows without a pause, and is saved and loaded without
 * work for each chunk. Lookups may run beside any method, but changes come one at a time.
 */
final class SlotIndex {
  /** Where the index is saved. Both calls move all that remains of the buffer. */
  interface Transfer {
    void move(ByteBuffer bytes) throws IOException;
  }

  private static final int HEADER_BYTES = 3 * Long.BYTES + Integer.BYTES;
  private static final int PAGE_HEADER_BYTES = Byte.BYTES + Short.BYTES;

  /** Pages fill at much the same rate, so their depths differ by far less than this allows. */
  private static final int MAX_DIRECTORY_PER_PAGE = 16;

  /** Multiplies chunk ids, so that a writer cannot make up chunks which all go to one place. */
  private long seed = ThreadLocalRandom.current().nextLong() | 1;

  /** A page of less than the greatest depth is in several adjacent places. */
  private IndexPage[] directory = {};

  /** Only a full collection would free them. */
  private final Deque<ByteBuffer> spares = new ArrayDeque<>();

  private int pageCount;
  private long chunks;
  private long bytes;
  private long pinnedBytes;

  synchronized @Nullable Slot get(ChunkId id) {
    return pageCount == 0 ? null : directory[placeOf(id)].get(id);
  }

  @Nullable Slot get(Token token) {
    return get(token.chunkId());
  }

  void put(Token token, Slot slot) {
    put(token.chunkId(), slot);
  }

  synchronized void put(ChunkId id, Slot slot) {
    if (pageCount == 0) {
      directory = new IndexPage[] {newPage(0)};
      pageCount = 1;
    }
    while (!directory[placeOf(id)].hasRoomFor(id)) {
      split(id);
    }
    count(directory[placeOf(id)].put(id, slot), -1);
    count(slot, 1);
  }

  synchronized void remove(ChunkId id) {
    if (pageCount > 0) {
      count(directory[placeOf(id)].remove(id), -1);
    }
  }

  /** Looks at every slot, and returns how many it removed. */
  int removeIf(Predicate<Slot> unwanted) {
    int removed = 0;
    List<ChunkId> ids = new ArrayList<>();
    // Lookups get their turn between pages.
    for (int place = 0; ; ids.clear()) {
      synchronized (this) {
        if (place >= directory.length) {
          return removed;
        }
        IndexPage page = directory[place];
        page.forEach(
            (id, slot) -> {
              if (unwanted.test(slot)) {
                ids.add(id);
              }
            });
        ids.forEach(id -> count(page.remove(id), -1));
        removed += ids.size();
        place += placesOf(page);
      }
    }
  }

  synchronized void clear() {
    pages().forEach(page -> spares.push(page.release()));
    directory = new IndexPage[0];
    pageCount = 0;
    chunks = 0;
    bytes = 0;
    pinnedBytes = 0;
  }

  synchronized long chunks() {
    return chunks;
  }

  synchronized long bytes() {
    return bytes;
  }

  synchronized long pinnedBytes() {
    return pinnedBytes;
  }

  /** How much {@link #save} would write. */
  synchronized long savedBytes() {
    return savedBytes(pageCount);
  }

  /** Every pin becomes an inherited one, since the next process numbers its passes afresh. */
  synchronized void save(Transfer out) throws IOException {
    List<IndexPage> pages = pages();
    ByteBuffer header = ByteBuffer.allocate(HEADER_BYTES + pageCount * PAGE_HEADER_BYTES);
    header.putLong(seed).putLong(bytes).putLong(pinnedBytes).putInt(pageCount);
    pages.forEach(page -> header.put((byte) page.depth).putShort((short) page.count()));
    out.move(header.flip());
    for (IndexPage page : pages) {
      if (pinnedBytes > 0) {
        page.forEach(
            (id, slot) -> {
              if (slot.pinned() && page.hasRoomFor(id)) {
                page.put(id, slot.withPin(ListEntry.INHERITED_PIN));
              }
            });
      }
      out.move(page.bytes());
    }
  }

  /** Replaces the contents with {@code size} bytes that were saved. If it throws, none are left. */
  synchronized void load(Transfer in, long size) throws IOException {
    clear();
    ByteBuffer header = take(in, HEADER_BYTES);
    long savedSeed = header.getLong();
    long savedBytes = header.getLong();
    long savedPinnedBytes = header.getLong();
    int count = header.getInt();
    if (count <= 0 || savedBytes(count) != size || (savedSeed & 1) == 0) {
      throw new IOException("its header is damaged");
    }
    ByteBuffer pageHeaders = take(in, count * PAGE_HEADER_BYTES);
    IndexPage[] places = new IndexPage[directorySize(pageHeaders)];
    seed = savedSeed;
    List<IndexPage> pages = new ArrayList<>();
    try {
      for (int place = 0; pageHeaders.hasRemaining(); ) {
        IndexPage page = newPage(pageHeaders.get());
        pages.add(page);
        page.load(in, pageHeaders.getShort());
        int end = place + (places.length >> page.depth);
        Arrays.fill(places, place, end, page);
        place = end;
      }
    } catch (IOException e) {
      pages.forEach(page -> spares.push(page.release()));
      throw e;
    }
    directory = places;
    pageCount = count;
    chunks = pages.stream().mapToLong(IndexPage::count).sum();
    bytes = savedBytes;
    pinnedBytes = savedPinnedBytes;
  }

  private static long savedBytes(int pages) {
    return HEADER_BYTES + (long) pages * (PAGE_HEADER_BYTES + IndexPage.BYTES);
  }

  private static ByteBuffer take(Transfer in, int length) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(length);
    in.move(bytes);
    return bytes.flip();
  }

  /** Checks that pages of these depths fill a directory, each starting where a split can put it. */
  private static int directorySize(ByteBuffer pageHeaders) throws IOException {
    long most = (long) pageHeaders.limit() / PAGE_HEADER_BYTES * MAX_DIRECTORY_PER_PAGE;
    long whole = 1L << 30;
    long filled = 0;
    int size = 1;
    for (int at = 0; at < pageHeaders.limit(); at += PAGE_HEADER_BYTES) {
      int depth = pageHeaders.get(at);
      if (depth < 0 || depth > 30 || 1 << depth > most || filled % (whole >> depth) != 0) {
        throw new IOException("a page has an impossible depth");
      }
      filled += whole >> depth;
      size = Math.max(size, 1 << depth);
    }
    if (filled != whole) {
      throw new IOException("its pages do not fit together");
    }
    return size;
  }

  private IndexPage newPage(int depth) {
    ByteBuffer memory = spares.poll();
    return new IndexPage(
        memory != null ? memory : ByteBuffer.allocateDirect(IndexPage.BYTES), seed, depth);
  }

  private List<IndexPage> pages() {
    List<IndexPage> pages = new ArrayList<>(pageCount);
    for (int place = 0; place < directory.length; place += placesOf(directory[place])) {
      pages.add(directory[place]);
    }
    return pages;
  }

  private int placesOf(IndexPage page) {
    return directory.length >> page.depth;
  }

  private int placeOf(ChunkId id) {
    long hash = (id.high() * seed) >>> 32;
    return (int) ((hash * directory.length) >>> 32);
  }

  /** Splits the page that the chunk belongs in. */
  private void split(ChunkId newcomer) {
    IndexPage full = directory[placeOf(newcomer)];
    if (placesOf(full) == 1) {
      IndexPage[] former = directory;
      directory = new IndexPage[2 * former.length];
      Arrays.setAll(directory, place -> former[place / 2]);
    }
    int half = placesOf(full) / 2;
    int first = placeOf(newcomer) & -(2 * half);
    IndexPage lower = newPage(full.depth + 1);
    IndexPage upper = newPage(full.depth + 1);
    full.forEach((id, slot) -> ((placeOf(id) & half) == 0 ? lower : upper).put(id, slot));
    Arrays.fill(directory, first, first + half, lower);
    Arrays.fill(directory, first + half, first + 2 * half, upper);
    spares.push(full.release());
    pageCount++;
  }

  private void count(@Nullable Slot slot, long sign) {
    if (slot != null) {
      chunks += sign;
      bytes += sign * slot.length();
      pinnedBytes += slot.pinned() ? sign * slot.length() : 0;
    }
  }
}
