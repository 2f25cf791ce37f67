package sharkfs.vfs.pack;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.sys.BufferPool;

/**
 * Consecutive chunks on their way into a pack, in one pooled buffer that has room for their sealed
 * forms too. It belongs to one thread, which may have another prepare it.
 */
public final class ChunkBatch implements AutoCloseable {
  /** After so many chunks in a row that would not compress, only one in eight is tried. */
  private static final int INCOMPRESSIBLE_RUN = 4;

  private static final int TRIED_ONE_IN = 8;

  private final BufferPool.Lease lease;
  private final ByteBuffer bytes;
  private final int plainBytes;
  private final int[] ends;
  private final List<Token> tokens = new ArrayList<>();

  /** Zero for a chunk that has not been sealed. */
  private final int[] sealedLengths;

  private int count;
  private int uncompressedInARow;
  private CompletableFuture<?> preparation = CompletableFuture.completedFuture(null);

  public ChunkBatch(int plainBytes, int maxChunks) {
    this.plainBytes = plainBytes;
    lease = PackBuffer.take(2 * plainBytes + maxChunks * ChunkSealer.OVERHEAD);
    bytes = lease.bytes();
    ends = new int[maxChunks];
    sealedLengths = new int[maxChunks];
  }

  /** The room for the chunks, which lie end to end from its start. */
  public ByteBuffer plain() {
    return bytes.slice(0, plainBytes);
  }

  /** Takes the bytes from the last chunk's end up to this index as a chunk. */
  public void addChunk(int end) {
    ends[count++] = end;
  }

  public boolean isPrepared() {
    return preparation.isDone();
  }

  /** Waits for the thread that prepares it, if one does. */
  @Override
  public void close() {
    preparation.exceptionally(failure -> null).join();
    lease.close();
  }

  void prepareOn(Executor executor, Runnable work) {
    preparation = CompletableFuture.runAsync(work, executor);
  }

  /** Returns once it is prepared. */
  List<Token> tokens() {
    preparation.join();
    return tokens;
  }

  void name(Tokenizer tokenizer, Tokenizer.Visibility visibility) {
    for (int i = 0; i < count; i++) {
      tokens.add(tokenizer.tokenOf(bytes, start(i), length(i), visibility));
    }
  }

  void putIn(BlockCache cache) {
    List<ByteBuffer> chunks = new ArrayList<>(count);
    for (int i = 0; i < count; i++) {
      chunks.add(bytes.slice(start(i), length(i)));
    }
    cache.putAll(tokens, chunks);
  }

  /** Leaves out a chunk that repeats the one before it, as in a run of zeros. */
  void sealAll(ChunkSealer sealer) {
    for (int i = 0; i < count; i++) {
      if (i == 0 || !tokens.get(i).equals(tokens.get(i - 1))) {
        seal(i, sealer);
      }
    }
  }

  /** Seals it now if that has not been done. */
  ByteBuffer sealed(int chunk, ChunkSealer sealer) {
    if (sealedLengths[chunk] == 0) {
      seal(chunk, sealer);
    }
    return bytes.slice(sealedStart(chunk), sealedLengths[chunk]);
  }

  int length(int chunk) {
    return ends[chunk] - start(chunk);
  }

  private void seal(int chunk, ChunkSealer sealer) {
    int length = length(chunk);
    boolean compress =
        uncompressedInARow < INCOMPRESSIBLE_RUN || uncompressedInARow % TRIED_ONE_IN == 0;
    sealedLengths[chunk] =
        sealer.seal(
            tokens.get(chunk), bytes, start(chunk), length, compress, bytes, sealedStart(chunk));
    boolean shrank = sealedLengths[chunk] < length + ChunkSealer.OVERHEAD;
    uncompressedInARow = shrank ? 0 : uncompressedInARow + 1;
  }

  private int start(int chunk) {
    return chunk == 0 ? 0 : ends[chunk - 1];
  }

  private int sealedStart(int chunk) {
    return plainBytes + start(chunk) + chunk * ChunkSealer.OVERHEAD;
  }
}
