package sharkfs.swarm.wire;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;
import sharkfs.swarm.model.Chunk;

/** The node's chunks, as its connections see them. */
public interface LocalChunks {
  @Nullable Token tokenOf(ChunkId chunk);

  /** The verified bytes, if they are in the cache. */
  byte @Nullable [] read(Token token);

  /** The same into a buffer that has room for any chunk. Its position moves only if they are. */
  boolean read(Token token, ByteBuffer out);

  /** Whether what remains in the buffer is the token's chunk. */
  boolean matches(Token token, ByteBuffer chunk);

  /** Caches chunks that match, and hands them to those who wait. The buffers are not kept. */
  void store(List<Token> tokens, List<ByteBuffer> chunks);

  /**
   * Is called on the loop for stored chunks, just before the scheduler hears that they are here.
   */
  void settle(List<? extends Chunk> chunks);
}
