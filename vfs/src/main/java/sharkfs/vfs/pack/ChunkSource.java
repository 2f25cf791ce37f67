package sharkfs.vfs.pack;

import java.io.IOException;

/** Supplies the verified bytes of a chunk, which the caller must not change. */
public interface ChunkSource {
  byte[] read(ChunkRef ref) throws IOException;
}
