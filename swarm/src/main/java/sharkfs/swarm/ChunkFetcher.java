package sharkfs.swarm;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.common.LruMap;
import sharkfs.common.Threads;
import sharkfs.swarm.model.Chunk;
import sharkfs.swarm.model.SwarmDemand;
import sharkfs.swarm.schedule.PeerLink;
import sharkfs.swarm.schedule.SchedulerIo;
import sharkfs.swarm.wire.LocalChunks;
import sharkfs.swarm.wire.OutboundConnection;

/** Does the scheduler's fetching, and hands what arrives to the cache and to waiting readers. */
final class ChunkFetcher<C extends Chunk> implements SchedulerIo, LocalChunks {
  /** Why a chunk did not come, and which failed with it. */
  static final class Failure extends IOException {
    final transient List<Chunk> chunks;

    Failure(IOException cause, List<Chunk> chunks) {
      super(cause.getMessage(), cause);
      this.chunks = chunks;
    }
  }

  private final BlockCache cache;
  private final Tokenizer tokenizer;
  private final Origin<C> origin;
  private final PeerNetwork peers;
  private final LongAdder fromOrigin = new LongAdder();
  private final ExecutorService fetchers =
      Executors.newCachedThreadPool(Threads.namedSmallStack("origin"));

  /** Only these chunks are copied to arrays. The rest go from pooled buffers to the cache. */
  private final ConcurrentMap<Token, CompletableFuture<byte[]>> awaited = new ConcurrentHashMap<>();

  /** Those that a reader is fetching on its own thread, which the scheduler leaves to it. */
  private final Set<Token> withReaders = ConcurrentHashMap.newKeySet();

  /** The requests in which chunks failed, until they are given up. */
  private final Map<IOException, List<Chunk>> failedWith = new LruMap<>(64);

  private volatile boolean closed;

  ChunkFetcher(BlockCache cache, Tokenizer tokenizer, Origin<C> origin, PeerNetwork peers) {
    this.cache = cache;
    this.tokenizer = tokenizer;
    this.origin = origin;
    this.peers = peers;
  }

  /** The caller must then have the scheduler fetch the chunk, unless the result is done. */
  CompletableFuture<byte[]> expect(C chunk) {
    CompletableFuture<byte[]> arrival =
        awaited.computeIfAbsent(chunk.token(), token -> new CompletableFuture<>());
    byte[] meanwhile = cache.get(chunk.token());
    if (meanwhile != null) {
      awaited.remove(chunk.token(), arrival);
      arrival.complete(meanwhile);
    } else if (closed) {
      failAll();
    }
    return arrival;
  }

  /** On the caller's thread, and without the scheduler. */
  List<byte[]> fromOrigin(List<C> chunks, SwarmDemand demand, boolean keep) throws IOException {
    List<byte[]> fetched = origin.fetch(chunks, demand);
    List<Token> tokens = new ArrayList<>(chunks.size());
    for (C chunk : chunks) {
      fromOrigin.add(chunk.length());
      tokens.add(chunk.token());
    }
    if (keep) {
      cache.putHot(tokens, fetched);
    }
    return fetched;
  }

  /**
   * Settles expected chunks on this thread, but for those that another reader is fetching so.
   * Returns false, having fetched nothing, unless the scheduler is still {@code idle} once they are
   * out of its reach. Then no chunk is fetched by both.
   */
  boolean fetchHere(List<C> expected, BooleanSupplier idle) {
    List<C> taken = new ArrayList<>(expected.size());
    for (C chunk : expected) {
      if (withReaders.add(chunk.token())) {
        taken.add(chunk);
      }
    }
    boolean here = idle.getAsBoolean();
    try {
      if (here) {
        fetchUncached(taken);
      }
    } finally {
      for (C chunk : taken) {
        withReaders.remove(chunk.token());
      }
      if (here) {
        settle(taken);
      }
    }
    return here;
  }

  long bytesFromOrigin() {
    return fromOrigin.sum();
  }

  /** Returns what will have ended once the last fetch has. */
  ExecutorService close() {
    closed = true;
    fetchers.shutdown();
    failAll();
    return fetchers;
  }

  @Override
  public boolean has(ChunkId chunk) {
    return !closed && cache.contains(chunk);
  }

  @Override
  public boolean needs(Chunk chunk, ChunkId chunkId) {
    return !withReaders.contains(chunk.token())
        && (awaited.containsKey(chunk.token()) || !has(chunkId));
  }

  /** The scheduler bounds the number of these that run at once. */
  @Override
  @SuppressWarnings("unchecked") // The scheduler has no chunks but those that the swarm gave it.
  public void fetchFromOrigin(
      List<Chunk> chunks, SwarmDemand demand, Consumer<@Nullable IOException> then) {
    try {
      fetchers.execute(() -> peers.loop().execute(fetch((List<C>) chunks, demand, then)));
    } catch (RejectedExecutionException e) {
      failAll();
    }
  }

  @Override
  public void giveUp(List<Chunk> chunks, IOException cause) {
    Failure failure = new Failure(cause, failedWith.getOrDefault(cause, List.of()));
    for (Chunk chunk : chunks) {
      fail(chunk.token(), failure);
    }
  }

  @Override
  public PeerLink connect(InetSocketAddress peer, PeerLink.Listener listener) {
    return OutboundConnection.open(peers.context(), peers.loop(), peer, listener);
  }

  @Override
  public @Nullable Token tokenOf(ChunkId chunk) {
    return closed ? null : cache.tokenOf(chunk);
  }

  @Override
  public byte @Nullable [] read(Token token) {
    return closed ? null : cache.get(token);
  }

  @Override
  public boolean read(Token token, ByteBuffer out) {
    if (!closed && cache.read(List.of(token), out) == 1) {
      return true;
    }
    byte[] inMemory = read(token);
    if (inMemory != null) {
      out.put(inMemory);
    }
    return inMemory != null;
  }

  @Override
  public boolean matches(Token token, ByteBuffer chunk) {
    return tokenizer.matches(token, chunk, chunk.position(), chunk.remaining());
  }

  @Override
  public void store(List<Token> tokens, List<ByteBuffer> chunks) {
    if (!closed) {
      cache.putAll(tokens, chunks);
    }
    // The last first, so that a reader who waits for them in order is woken once.
    for (int i = tokens.size() - 1; i >= 0; i--) {
      CompletableFuture<byte[]> arrival = awaited.remove(tokens.get(i));
      if (arrival != null) {
        byte[] copy = new byte[chunks.get(i).remaining()];
        chunks.get(i).get(chunks.get(i).position(), copy);
        arrival.complete(copy);
      }
    }
  }

  /**
   * A reader who came after its chunk was stored may have missed it in the cache, which can evict
   * at once. No fetch will serve it now, so it is told to fetch for itself.
   */
  @Override
  public void settle(List<? extends Chunk> chunks) {
    for (Chunk chunk : chunks) {
      if (awaited.containsKey(chunk.token())) {
        fail(chunk.token(), new Failure(new IOException("a chunk has left the cache"), List.of()));
      }
    }
  }

  private void fetchUncached(List<C> wanted) {
    List<C> chunks = new ArrayList<>(wanted.size());
    for (C chunk : wanted) {
      if (awaited.containsKey(chunk.token()) && !cache.contains(chunk.token())) {
        chunks.add(chunk);
      }
    }
    try {
      if (!chunks.isEmpty()) {
        origin.stream(chunks, SwarmDemand.NONE, this::storeFromOrigin);
      }
    } catch (IOException e) {
      Failure failure = new Failure(e, List.copyOf(chunks));
      chunks.forEach(chunk -> fail(chunk.token(), failure));
    }
  }

  private void storeFromOrigin(List<Token> tokens, List<ByteBuffer> chunks) {
    long bytes = 0;
    for (ByteBuffer chunk : chunks) {
      bytes += chunk.remaining();
    }
    fromOrigin.add(bytes);
    store(tokens, chunks);
  }

  /** Returns what the loop is to do about the outcome. */
  private Runnable fetch(List<C> chunks, SwarmDemand demand, Consumer<@Nullable IOException> then) {
    try {
      origin.stream(chunks, demand, this::storeFromOrigin);
      return () -> {
        settle(chunks);
        then.accept(null);
      };
    } catch (IOException | RuntimeException e) {
      IOException fault = e instanceof IOException known ? known : new IOException(e.toString(), e);
      return () -> {
        failedWith.put(fault, List.copyOf(chunks));
        then.accept(fault);
      };
    }
  }

  private void failAll() {
    IOException cause = new IOException("the volume has been closed");
    awaited.keySet().forEach(token -> fail(token, cause));
  }

  private void fail(Token token, IOException cause) {
    CompletableFuture<byte[]> arrival = awaited.remove(token);
    if (arrival != null) {
      arrival.completeExceptionally(cause);
    }
  }
}
