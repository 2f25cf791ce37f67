package sharkfs.cache;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.common.Threads;

/** The chunks of one volume that this node keeps. Callers must not change the arrays. */
public final class BlockCache implements Closeable {
  public static final long MIN_LIMIT = 1 << 20;

  private static final Logger LOG = LoggerFactory.getLogger(BlockCache.class);
  private static final String FORMAT_DIRECTORY = "slabs-1";
  private static final long HOT_BYTES = 32 << 20;
  private static final int FILE_CHECK_SECONDS = 2;

  /** The outcome of {@link #verify}. Damaged chunks have been dropped. */
  public record Verification(long chunks, long bytes, long damagedChunks) {}

  private final long limit;
  private final CompletableFuture<DiskStore> disk;
  private final CompletableFuture<SlabReader> reader;
  private final MemoryCache memory;
  private final CountDownLatch closed = new CountDownLatch(1);
  private final AtomicInteger pinPasses = new AtomicInteger(ListEntry.INHERITED_PIN);

  public BlockCache(Path directory, long limit, Tokenizer tokenizer) {
    this(directory, limit, tokenizer, DiskCheck.NONE);
  }

  /** Returns at once; the index loads in the background, and the first use waits for it. */
  public BlockCache(Path directory, long limit, Tokenizer tokenizer, DiskCheck check) {
    if (limit < MIN_LIMIT) {
      throw new IllegalArgumentException("a cache of " + limit + " bytes is too small");
    }
    this.limit = limit;
    disk =
        CompletableFuture.supplyAsync(
            () -> new DiskStore(directory.resolve(FORMAT_DIRECTORY), limit, check),
            load -> new Thread(load, "cache-load").start());
    reader = disk.thenApply(store -> new SlabReader(store, tokenizer));
    memory = new MemoryCache(Math.min(HOT_BYTES, limit));
    Threads.start("cache-check", this::keepCheckingFiles);
  }

  /** Changes when chunks, pinned ones too, may have gone with their files or their disk. */
  public int generation() {
    return disk().reloads();
  }

  public long limit() {
    return limit;
  }

  /** Returns the verified chunk, or null. */
  public byte @Nullable [] get(Token token) {
    byte[] inMemory = memory.read(token);
    return inMemory != null ? inMemory : reader.join().get(token);
  }

  /**
   * Puts whole verified chunks end to end in the buffer, with one read for those that are adjacent
   * on disk, and returns how many. It stops at the first that is not on disk or does not fit. What
   * lies between the buffer's new position and its limit may have been overwritten.
   */
  public int read(List<Token> tokens, ByteBuffer out) {
    return reader.join().read(tokens, out);
  }

  /** Whether the chunk is on disk, going by the index alone. */
  public boolean contains(Token token) {
    return disk().find(token) != null;
  }

  /** The same for several. The list of a slab answers for a whole run, which spares their ids. */
  public boolean containsAll(List<Token> tokens) {
    int found = 0;
    for (int run = 1; run > 0 && found < tokens.size(); found += run) {
      run = disk().locate(tokens.subList(found, tokens.size())).size();
    }
    return found == tokens.size();
  }

  /** Whether a chunk that a peer has named is on disk. Never waits for the index to load. */
  public boolean contains(ChunkId chunkId) {
    return disk.isDone() && disk().contains(chunkId);
  }

  /** The token behind a chunk id, if its chunk is here. */
  public @Nullable Token tokenOf(ChunkId chunkId) {
    Token inMemory = memory.tokenOf(chunkId);
    return inMemory != null ? inMemory : disk().tokenOf(chunkId);
  }

  /** Like {@link #put}, for a chunk that is about to be read. */
  public void putHot(List<Token> tokens, List<byte[]> chunks) {
    List<VerifiedChunk> entries = paired(tokens, wrapped(chunks));
    entries.forEach(entry -> memory.put(entry.token(), entry.bytes()));
    disk().add(entries);
  }

  /** Adds a chunk that the caller has checked against its token. */
  public void put(Token token, byte[] chunk) {
    put(List.of(token), List.of(chunk));
  }

  /** The same for several, which is cheaper than one by one. */
  public void put(List<Token> tokens, List<byte[]> chunks) {
    putAll(tokens, wrapped(chunks));
  }

  /**
   * The same for what remains of each buffer. Direct ones go to the disk without a copy. The
   * buffers are neither changed nor kept. Returns false if the disk would not take them all: then
   * only {@link #get} finds them, and only for a while.
   */
  public boolean putAll(List<Token> tokens, List<ByteBuffer> chunks) {
    List<VerifiedChunk> entries = paired(tokens, chunks);
    boolean onDisk = disk().add(entries);
    if (!onDisk) {
      entries.forEach(entry -> memory.put(entry.token(), entry.bytes()));
    }
    return onDisk;
  }

  private static List<ByteBuffer> wrapped(List<byte[]> chunks) {
    List<ByteBuffer> buffers = new ArrayList<>(chunks.size());
    for (byte[] chunk : chunks) {
      buffers.add(ByteBuffer.wrap(chunk));
    }
    return buffers;
  }

  private static List<VerifiedChunk> paired(List<Token> tokens, List<ByteBuffer> chunks) {
    List<VerifiedChunk> entries = new ArrayList<>(tokens.size());
    for (int i = 0; i < tokens.size(); i++) {
      entries.add(new VerifiedChunk(tokens.get(i), chunks.get(i)));
    }
    return entries;
  }

  public PinPass startPinPass() {
    return new PinPass(disk(), pinPasses.incrementAndGet(), limit);
  }

  /** Checks every chunk against its token, telling {@code progress} the size of each. */
  public Verification verify(LongConsumer progress) throws IOException {
    return reader.join().verify(progress);
  }

  /** Drops every chunk, pinned or not. */
  public void clear() throws IOException {
    disk().clear();
    memory.clear();
  }

  public CacheStats stats() {
    return disk().stats();
  }

  @Override
  public void close() throws IOException {
    closed.countDown();
    disk().close();
  }

  private void keepCheckingFiles() {
    try {
      while (!closed.await(FILE_CHECK_SECONDS, TimeUnit.SECONDS)) {
        disk().checkFiles();
      }
    } catch (InterruptedException e) {
      LOG.debug("The cache's files are no longer checked", e);
    }
  }

  private DiskStore disk() {
    return disk.join();
  }
}
