package sharkfs.cache;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import sharkfs.chunker.Token;
import sharkfs.fuzz.Bytes;
import sharkfs.fuzz.Target;

/** The cache's lists, and the entries inside their checksums. */
public final class SlabTargets {
  private static final int CHECKED = ListEntry.BYTES - Integer.BYTES;

  private SlabTargets() {}

  public static List<Target> all(Path scratch) throws IOException {
    Files.write(scratch.resolve("000000000.data"), new byte[100]);
    byte[] entry = ByteBuffer.allocate(CHECKED).putInt(Token.BYTES + Integer.BYTES, 100).array();
    return List.of(
        Target.of("slab-list", input -> read(scratch, input), checked(entry)),
        Target.of(
            "slab-entry", input -> read(scratch, checked(Arrays.copyOf(input, CHECKED))), entry));
  }

  private static byte[] checked(byte[] entry) throws IOException {
    return Bytes.join(entry, Bytes.of(out -> out.writeInt(Bytes.checksum(entry))));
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
