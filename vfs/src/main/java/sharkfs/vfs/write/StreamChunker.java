package sharkfs.vfs.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Tokenizer;
import sharkfs.vfs.manifest.ManifestBuilder;
import sharkfs.vfs.pack.ChunkBatch;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.PackWriter;

/**
 * Cuts a run of bytes of any length into chunks, a batch at a time, and adds them to a manifest.
 * While it reads and cuts a batch, other threads hash, seal and cache those before it.
 */
public final class StreamChunker {
  // With its sealed form, a batch fits in a pooled buffer of 2 MiB, or of 512 KiB. A short run has
  // small batches, so that other threads can share in it too.
  private static final int LARGE_BATCH = 1000 << 10;
  private static final int SMALL_BATCH = 250 << 10;

  /** Enough to keep up with the cutting, and few enough to bound the memory. */
  private static final int BATCHES_AHEAD = 4;

  /** Fills a buffer with the bytes at an offset of the run. */
  public interface Input {
    void read(long offset, ByteBuffer into) throws IOException;
  }

  private final long length;
  private final Input input;

  /**
   * A copy of the batch, as cutting is fastest in an array. Between batches, it starts with the
   * bytes that have been read but are in no chunk yet.
   */
  private final byte[] window;

  private int uncut;
  private long read;

  private StreamChunker(long length, Input input) {
    this.length = length;
    this.input = input;
    int batchBytes = length > (long) BATCHES_AHEAD * LARGE_BATCH ? LARGE_BATCH : SMALL_BATCH;
    window = new byte[(int) Math.min(length, batchBytes)];
  }

  public static void run(
      long length,
      Input input,
      PackWriter packs,
      Tokenizer.Visibility visibility,
      ManifestBuilder builder)
      throws IOException {
    StreamChunker run = new StreamChunker(length, input);
    Deque<ChunkBatch> ahead = new ArrayDeque<>();
    try {
      while (run.hasMore() || !ahead.isEmpty()) {
        if (run.hasMore()
            && (ahead.isEmpty()
                || (ahead.size() < BATCHES_AHEAD && !ahead.element().isPrepared()))) {
          ChunkBatch batch = run.newBatch();
          ahead.add(batch);
          run.fill(batch);
          packs.prepare(batch, visibility, run.hasMore());
        } else {
          try (ChunkBatch batch = ahead.remove()) {
            for (ChunkRef ref : packs.place(batch)) {
              builder.addChunk(ref);
            }
          }
        }
      }
    } finally {
      ahead.forEach(ChunkBatch::close);
    }
  }

  private boolean hasMore() {
    return read < length;
  }

  private ChunkBatch newBatch() {
    int bytes = (int) Math.min(window.length, uncut + length - read);
    return new ChunkBatch(bytes, bytes / Rabin.MIN_CHUNK + 1);
  }

  private void fill(ChunkBatch batch) throws IOException {
    ByteBuffer plain = batch.plain().put(0, window, 0, uncut);
    int filled = plain.capacity();
    input.read(read, plain.slice(uncut, filled - uncut));
    plain.get(uncut, window, uncut, filled - uncut);
    read += filled - uncut;

    int unsure = hasMore() ? Rabin.MAX_CHUNK : 0;
    int start = 0;
    while (filled - start > unsure) {
      start = Rabin.cut(window, start, filled);
      batch.addChunk(start);
    }
    uncut = filled - start;
    System.arraycopy(window, start, window, 0, uncut);
  }
}
