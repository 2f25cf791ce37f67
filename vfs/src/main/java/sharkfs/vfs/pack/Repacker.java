package sharkfs.vfs.pack;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import sharkfs.backends.ValueStore;
import sharkfs.chunker.Token;

/** Copies the live chunks of packs into new ones. Those of one pack all go to the same. */
public final class Repacker {
  private final ValueStore values;
  private final ChunkSealer sealer;
  private final PackReader reader;
  private final int packBytes;
  private final Map<PackId, PackId> successors = new HashMap<>();
  private final Set<Token> inBuffer = new HashSet<>();
  private PackBuffer buffer;
  private long bytesWritten;

  Repacker(ValueStore values, ChunkSealer sealer, PackReader reader, int packBytes) {
    this.values = values;
    this.sealer = sealer;
    this.reader = reader;
    this.packBytes = packBytes;
    buffer = new PackBuffer(packBytes, false);
  }

  /** Returns the chunks as they are sealed, once each has been checked. */
  public List<byte[]> read(List<ChunkRef> live) throws IOException {
    return reader.fetchSealed(live);
  }

  /** Takes what {@link #read} gave for the live chunks of a pack. */
  public void add(PackId pack, List<ChunkRef> live, List<byte[]> sealed) throws IOException {
    if (!buffer.hasRoomFor(live.stream().mapToLong(ChunkRef::sealedLength).sum(), live.size())) {
      flush();
    }
    for (int i = 0; i < live.size(); i++) {
      if (inBuffer.add(live.get(i).token())) {
        buffer.add(live.get(i).token(), live.get(i).length(), ByteBuffer.wrap(sealed.get(i)));
      }
    }
    successors.put(pack, buffer.id);
  }

  /** Returns, once they are all stored, the successor of each pack. */
  public Map<PackId, PackId> finish() throws IOException {
    flush();
    return successors;
  }

  public long bytesWritten() {
    return bytesWritten;
  }

  private void flush() throws IOException {
    if (!buffer.contents.isEmpty()) {
      bytesWritten += buffer.store(values, sealer);
      buffer = new PackBuffer(packBytes, false);
      inBuffer.clear();
    }
  }
}
