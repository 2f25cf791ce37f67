package sharkfs.swarm.model;

import java.util.ArrayList;
import java.util.List;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;

/**
 * Chunks that are looked up and fetched together.
 *
 * @param key names them in the index. It comes from their tokens alone, and so is the same wherever
 *     the same bytes have the same tokens
 * @param wholeKey that of the segment of which they are part
 */
public record Segment(
    List<Chunk> chunks, List<ChunkId> chunkIds, long key, long wholeKey, SwarmFile file) {
  public static final int MAX_CHUNKS = 1024;

  public static Segment whole(List<? extends Chunk> chunks) {
    long key = keyOf(chunks);
    return new Segment(List.copyOf(chunks), chunkIdsOf(chunks), key, key, SwarmFile.NONE);
  }

  /** What a reader needs of a segment that it does not mean to read through. */
  public static Segment part(List<? extends Chunk> chunks, List<? extends Chunk> whole) {
    if (chunks.size() >= whole.size()) {
      return whole(whole);
    }
    return new Segment(
        List.copyOf(chunks),
        chunkIdsOf(chunks),
        keyOfPart(chunks, whole),
        keyOf(whole),
        SwarmFile.NONE);
  }

  /** The key that {@link #part} gives. */
  public static long keyOfPart(List<? extends Chunk> chunks, List<? extends Chunk> whole) {
    return chunks.size() >= whole.size() ? keyOf(whole) : chunks.get(0).token().chunkId().high();
  }

  public Segment in(SwarmFile file) {
    return new Segment(chunks, chunkIds, key, wholeKey, file);
  }

  public static long keyOf(List<? extends Chunk> chunks) {
    List<Token> tokens = new ArrayList<>(chunks.size());
    for (Chunk chunk : chunks) {
      tokens.add(chunk.token());
    }
    return ChunkId.of(tokens).high();
  }

  /** The key that is claimed in a round of the election. */
  public long keyIn(int round) {
    return key ^ (round * 0x9e3779b97f4a7c15L);
  }

  private static List<ChunkId> chunkIdsOf(List<? extends Chunk> chunks) {
    List<ChunkId> chunkIds = new ArrayList<>(chunks.size());
    for (Chunk chunk : chunks) {
      chunkIds.add(chunk.token().chunkId());
    }
    return chunkIds;
  }
}
