package sharkfs.vfs;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Tokenizer;
import sharkfs.vfs.manifest.ManifestBuilder;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.PackWriter;

/**
 * Cuts a run of bytes of any length into chunks, a block at a time, and adds them to a manifest.
 */
final class Chunking {
  private static final int BLOCK_BYTES = 2 << 20;

  /** Fills a buffer with the bytes at an offset of the run. */
  interface Input {
    void read(long offset, ByteBuffer into) throws IOException;
  }

  private Chunking() {}

  static void run(
      long length,
      Input input,
      PackWriter packs,
      Tokenizer.Audience audience,
      ManifestBuilder builder)
      throws IOException {
    ByteBuffer block = ByteBuffer.allocate((int) Math.min(length, BLOCK_BYTES));
    for (long read = 0; read < length; ) {
      int count = (int) Math.min(block.remaining(), length - read);
      input.read(read, block.slice(block.position(), count));
      read += count;
      int filled = block.position() + count;
      int unsure = read < length ? Rabin.MAX_CHUNK : 0;
      List<byte[]> chunks = new ArrayList<>();
      int start = 0;
      while (filled - start > unsure) {
        int end = Rabin.cut(block.array(), start, filled);
        chunks.add(Arrays.copyOfRange(block.array(), start, end));
        start = end;
      }
      for (ChunkRef ref : packs.write(chunks, audience)) {
        builder.addChunk(ref);
      }
      block.limit(filled).position(start).compact();
    }
  }
}
