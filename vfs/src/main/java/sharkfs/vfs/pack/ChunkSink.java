package sharkfs.vfs.pack;

import java.io.IOException;

/** Takes a chunk of the volume's own metadata, and says where it will be. */
public interface ChunkSink {
  ChunkRef write(byte[] chunk) throws IOException;
}
