package sharkfs.cache;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.ChunkId;

/**
 * A hash table of fixed size off the heap, with linear probing. Its bytes are saved and loaded as
 * they are, so every method ends, and stays within the page, whatever they hold.
 */
final class IndexPage {
  static final int BYTES = 32 << 10;

  /**
   * A cell is the chunk id, then the slab and the ordinal, then the pin and the length plus one.
   */
  private static final int WORDS = 4;

  private static final int CELLS = BYTES / Long.BYTES / WORDS;
  private static final int MASK = CELLS - 1;
  private static final int MAX_COUNT = CELLS / 4 * 3;
  private static final byte[] ZEROS = new byte[BYTES];

  private final ByteBuffer memory;
  private final LongBuffer words;
  private final long seed;

  /** How many leading bits of their hashes all of its chunks share. */
  final int depth;

  private int count;

  /** An empty page, in {@code memory} of {@link #BYTES} that nothing else uses any more. */
  IndexPage(ByteBuffer memory, long seed, int depth) {
    this.memory = memory.clear().put(0, ZEROS);
    words = memory.order(ByteOrder.nativeOrder()).asLongBuffer();
    this.seed = seed;
    this.depth = depth;
  }

  ByteBuffer bytes() {
    return memory.duplicate();
  }

  void load(SlotIndex.Transfer in, int savedCount) throws IOException {
    in.move(bytes());
    count = savedCount;
  }

  /** Gives up its memory, and must not be used again. */
  ByteBuffer release() {
    return memory;
  }

  int count() {
    return count;
  }

  boolean hasRoomFor(ChunkId id) {
    int cell = cellFor(id);
    return cell >= 0 && (count < MAX_COUNT || !isEmpty(cell));
  }

  @Nullable Slot get(ChunkId id) {
    return slotIn(cellFor(id));
  }

  /** Returns the former slot. Some cell must be empty, or be this chunk's. */
  @Nullable Slot put(ChunkId id, Slot slot) {
    int cell = cellFor(id);
    Slot former = slotIn(cell);
    int at = cell * WORDS;
    words.put(at, id.high()).put(at + 1, id.low());
    words.put(at + 2, join(slot.slab(), slot.ordinal()));
    words.put(at + 3, join(slot.pin(), slot.length() + 1));
    count += former == null ? 1 : 0;
    return former;
  }

  /** Returns the former slot. */
  @Nullable Slot remove(ChunkId id) {
    int hole = cellFor(id);
    Slot former = slotIn(hole);
    if (former == null) {
      return null;
    }
    count--;
    words.put(hole * WORDS + 3, 0);
    // A later cell moves into the hole if a search for it would now stop there.
    for (int cell = (hole + 1) & MASK; !isEmpty(cell); cell = (cell + 1) & MASK) {
      if (((cell - firstCell(words.get(cell * WORDS + 1))) & MASK) >= ((cell - hole) & MASK)) {
        for (int word = 0; word < WORDS; word++) {
          words.put(hole * WORDS + word, words.get(cell * WORDS + word));
        }
        hole = cell;
        words.put(hole * WORDS + 3, 0);
      }
    }
    return former;
  }

  /** The action may replace slots, but neither add nor remove any. */
  void forEach(BiConsumer<ChunkId, Slot> action) {
    for (int cell = 0; cell < CELLS; cell++) {
      Slot slot = slotIn(cell);
      if (slot != null) {
        action.accept(new ChunkId(words.get(cell * WORDS), words.get(cell * WORDS + 1)), slot);
      }
    }
  }

  /** The cell that has the chunk, or else the one that would take it, or else -1. */
  private int cellFor(ChunkId id) {
    int cell = firstCell(id.low());
    for (int left = CELLS; left > 0; left--, cell = (cell + 1) & MASK) {
      int at = cell * WORDS;
      if (isEmpty(cell) || (words.get(at) == id.high() && words.get(at + 1) == id.low())) {
        return cell;
      }
    }
    return -1;
  }

  private int firstCell(long low) {
    return (int) ((low * seed) >>> Long.numberOfLeadingZeros(MASK));
  }

  private boolean isEmpty(int cell) {
    return (int) words.get(cell * WORDS + 3) == 0;
  }

  private @Nullable Slot slotIn(int cell) {
    if (cell < 0 || isEmpty(cell)) {
      return null;
    }
    long place = words.get(cell * WORDS + 2);
    long rest = words.get(cell * WORDS + 3);
    return new Slot((int) (place >> 32), (int) place, (int) rest - 1, (int) (rest >> 32));
  }

  private static long join(int high, int low) {
    return (long) high << 32 | Integer.toUnsignedLong(low);
  }
}
