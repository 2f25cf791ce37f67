package sharkfs.cache;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;
import sharkfs.fuzz.Bytes;
import sharkfs.fuzz.Target;

/** The cache's lists and its saved index, and what lies inside their checksums. */
public final class SlabTargets {
  private static final int CHECKED = ListEntry.BYTES - Integer.BYTES;

  private static final int SEED_BYTES = 256;

  private SlabTargets() {}

  public static List<Target> all(Path scratch) throws IOException {
    Files.write(scratch.resolve("000000000.data"), new byte[100]);
    byte[] entry = ByteBuffer.allocate(CHECKED).putInt(Token.BYTES + Integer.BYTES, 100).array();
    Path slabs = scratch.resolve("slabs");
    Path file = scratch.resolve("slabs.index");
    SlotIndex index = new SlotIndex();
    index.put(new Token(0, 0, 0, 0), new Slot(0, 0, 100, 1));
    new IndexFile(slabs).save(index, List.of());
    byte[] saved = Files.readAllBytes(file);
    byte[] body = Arrays.copyOf(saved, saved.length - Integer.BYTES);
    byte[] start = Arrays.copyOf(saved, SEED_BYTES);
    Target.Parser load =
        input -> {
          Files.write(file, input);
          use(slabs, index);
        };
    return List.of(
        Target.of("cache-index", input -> load.parse(over(saved, input)), start),
        Target.of("cache-index-pages", input -> load.parse(checked(over(body, input))), start),
        Target.of("slab-list", input -> read(scratch, input), checked(entry)),
        Target.of(
            "slab-entry", input -> read(scratch, checked(Arrays.copyOf(input, CHECKED))), entry));
  }

  /**
   * A page of the index is larger than any input, so an input replaces the start of a good file.
   */
  private static byte[] over(byte[] file, byte[] input) {
    byte[] changed = Arrays.copyOf(file, Math.max(file.length, input.length));
    System.arraycopy(input, 0, changed, 0, input.length);
    return changed;
  }

  private static byte[] checked(byte[] entry) throws IOException {
    return Bytes.join(entry, Bytes.of(out -> out.writeInt(Bytes.checksum(entry))));
  }

  /** Whatever an index held, it must go on working for new chunks. */
  private static void use(Path slabs, SlotIndex index) throws IOException {
    if (!new IndexFile(slabs).load(index, List.of())) {
      throw new IOException("the index would be rebuilt");
    }
    Random random = new Random(1);
    for (int i = 0; i < 1000; i++) {
      ChunkId id = new ChunkId(random.nextLong(), random.nextLong());
      Slot slot = new Slot(1, i, i, 0);
      index.remove(id);
      index.put(id, slot);
      if (!slot.equals(index.get(id))) {
        throw new AssertionError("the index has lost a chunk");
      }
    }
    index.removeIf(slot -> slot.slab() != 1);
    index.save(bytes -> {});
  }

  private static void read(Path directory, byte[] list) throws IOException {
    Files.write(directory.resolve("000000000.list"), list);
    Slab slab = new Slab(directory, 0);
    try {
      List<ListEntry> entries = slab.entries();
      for (ListEntry entry : entries) {
        slab.read(entry, ByteBuffer.allocate(entry.length()));
        slab.run(entry.slot().ordinal(), entries.stream().map(ListEntry::token).toList());
      }
      if (entries.isEmpty()) {
        throw new IOException("no entry is intact");
      }
    } finally {
      slab.close();
    }
  }
}
