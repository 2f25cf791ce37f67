package sharkfs.swarm;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.common.IoTask;
import sharkfs.common.Threads;
import sharkfs.swarm.coding.FiniteField;
import sharkfs.swarm.model.Chunk;
import sharkfs.swarm.model.Segment;
import sharkfs.swarm.model.SwarmDemand;
import sharkfs.swarm.model.SwarmFile;
import sharkfs.swarm.schedule.Announcer;
import sharkfs.swarm.schedule.Scheduler;
import sharkfs.swarm.wire.PeerTraffic;

/** Supplies chunks from the cache or, failing that, from peers or the origin. */
public final class Swarm<C extends Chunk> implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(Swarm.class);
  private static final int BACKGROUND_THREADS = 3;
  private static final int BACKGROUND_QUEUE = 256;
  private static final long BUSY_BYTES = 1 << 20;

  /** Far beyond the timeouts of the scheduler and of the origin together. */
  private static final int LONGEST_WAIT_MINUTES = 10;

  private final BlockCache cache;
  private final PeerNetwork peers;
  private final ChunkFetcher<C> fetcher;
  private final Scheduler scheduler;
  private final DirectFetches<C> direct;
  private final LongAdder fromCache = new LongAdder();
  private final ThreadPoolExecutor background =
      new ThreadPoolExecutor(
          BACKGROUND_THREADS,
          BACKGROUND_THREADS,
          0,
          TimeUnit.SECONDS,
          new ArrayBlockingQueue<>(BACKGROUND_QUEUE),
          Threads.namedSmallStack("prefetch"),
          new ThreadPoolExecutor.DiscardOldestPolicy());

  /**
   * Starts serving the cache to the peers, who are this swarm's alone and are closed with it. With
   * no field, it does no network coding.
   */
  public Swarm(
      BlockCache cache,
      Tokenizer tokenizer,
      Origin<C> origin,
      PeerNetwork peers,
      @Nullable FiniteField field)
      throws IOException {
    this.cache = cache;
    this.peers = peers;
    fetcher = new ChunkFetcher<>(cache, tokenizer, origin, peers);
    scheduler = peers.start(fetcher, fetcher, field);
    direct = new DirectFetches<>(scheduler, fetcher, peers);
  }

  public byte[] get(C chunk) throws IOException {
    return get(List.of(ChunkRequest.of(chunk))).get(0);
  }

  /** Returns the bytes of the needed chunks, in order. */
  public List<byte[]> get(List<ChunkRequest<C>> requests) throws IOException {
    List<C> chunks = new ArrayList<>();
    List<CompletableFuture<byte[]>> arrivals = new ArrayList<>();
    for (ChunkRequest<C> request : requests) {
      List<C> missing = new ArrayList<>();
      for (C chunk : request.chunks()) {
        byte[] cached = cache.get(chunk.token());
        chunks.add(chunk);
        arrivals.add(
            cached == null ? fetcher.expect(chunk) : CompletableFuture.completedFuture(cached));
        if (cached == null) {
          missing.add(chunk);
        } else {
          fromCache.add(cached.length);
        }
      }
      if (!missing.isEmpty() && !(requests.size() == 1 && direct.fetch(request, missing))) {
        demand(request, missing);
      }
    }
    return await(chunks, arrivals);
  }

  /** Counts bytes that a reader has taken straight from the cache. */
  public void countFromCache(long bytes) {
    fromCache.add(bytes);
  }

  /** Like {@link #get}, but asks no peer, and leaves the cache's contents as they are. */
  public byte[] peek(C chunk) throws IOException {
    byte[] cached = cache.get(chunk.token());
    return cached != null
        ? cached
        : fetcher.fromOrigin(List.of(chunk), SwarmDemand.NONE, false).get(0);
  }

  /** Returns once some segments have been put in the cache, after whatever programs wait for. */
  public void fill(List<List<C>> segments) throws IOException {
    List<C> chunks = new ArrayList<>();
    List<CompletableFuture<byte[]>> arrivals = new ArrayList<>();
    List<Segment> incomplete = new ArrayList<>();
    for (List<C> segment : segments) {
      int before = chunks.size();
      for (C chunk : segment) {
        if (!cache.contains(chunk.token())) {
          chunks.add(chunk);
          arrivals.add(fetcher.expect(chunk));
        }
      }
      if (chunks.size() > before) {
        incomplete.add(Segment.whole(segment));
      }
    }
    peers.loop().execute(() -> incomplete.forEach(segment -> scheduler.fetch(segment, List.of())));
    List<byte[]> arrived = await(chunks, arrivals);
    for (int i = 0; i < chunks.size(); i++) {
      cache.put(chunks.get(i).token(), arrived.get(i)); // It may have been in memory alone.
    }
  }

  /** Has segments fetched in their turn, and returns at once. */
  public void prefetch(List<List<C>> segments) {
    prefetch(segments, SwarmFile.NONE);
  }

  public void prefetch(List<List<C>> segments, SwarmFile file) {
    List<Segment> incomplete = new ArrayList<>();
    for (List<C> chunks : segments) {
      if (!hasAll(chunks)) {
        incomplete.add(Segment.whole(chunks).in(file));
      }
    }
    if (!incomplete.isEmpty()) {
      peers.loop().execute(() -> incomplete.forEach(scheduler::prefetch));
    }
  }

  /** The same for some of a segment's chunks. */
  public void prefetchPart(List<C> chunks, List<C> segment) {
    if (!hasAll(chunks)) {
      Segment part = Segment.part(chunks, segment);
      peers.loop().execute(() -> scheduler.prefetch(part));
    }
  }

  /** Offers peers a segment that this node has put in its cache itself. */
  public void announce(List<C> chunks) {
    if (peers.uploads() && !chunks.isEmpty()) {
      Announcer.Held held =
          new Announcer.Held(Segment.keyOf(chunks), chunks.get(0).token().chunkId());
      peers.loop().execute(() -> scheduler.announcer().add(held));
    }
  }

  /** Runs a task in the background, or drops it if too many are waiting. */
  public void runInBackground(IoTask task) {
    background.execute(
        () -> {
          try {
            task.run();
          } catch (IOException e) {
            LOG.debug("A prefetch failed; whoever needs its chunks will see why", e);
          }
        });
  }

  /** Prepares in the background for the first large transfer. */
  public void warmUp() {
    Threads.startSmallStack(
        "swarm-warm-up",
        () -> {
          try {
            peers.warmUp(() -> traffic().fromPeers() + traffic().fromOrigin() > BUSY_BYTES);
          } catch (IOException | UncheckedIOException e) {
            LOG.debug("The warm-up ended early", e);
          }
        });
  }

  public Traffic traffic() {
    PeerTraffic.Totals peerTraffic = peers.totalTraffic();
    return new Traffic(
        fromCache.sum(), peerTraffic.received(), fetcher.bytesFromOrigin(), peerTraffic.sent());
  }

  /** Does not interrupt: that would close the files that the threads are reading. */
  @Override
  public void close() throws IOException {
    background.getQueue().clear();
    background.shutdown();
    try {
      peers.close();
    } finally {
      awaitEnd(fetcher.close());
      awaitEnd(background);
    }
  }

  private boolean hasAll(List<C> chunks) {
    List<Token> tokens = new ArrayList<>(chunks.size());
    for (C chunk : chunks) {
      tokens.add(chunk.token());
    }
    return cache.containsAll(tokens);
  }

  private static void awaitEnd(ExecutorService threads) throws IOException {
    try {
      threads.awaitTermination(3, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while fetches were ending");
    }
  }

  private void demand(ChunkRequest<C> request, List<C> missing) {
    List<ChunkId> urgent = new ArrayList<>();
    for (C chunk : missing) {
      urgent.add(chunk.token().chunkId());
    }
    peers
        .loop()
        .execute(
            () -> {
              if (!scheduler.prioritize(urgent)) {
                List<C> whole = request.segment().get();
                scheduler.fetch(
                    request.andTheRest()
                        ? Segment.whole(whole).in(request.file())
                        : Segment.part(missing, whole),
                    urgent);
              }
            });
  }

  private List<byte[]> await(List<C> chunks, List<CompletableFuture<byte[]>> arrivals)
      throws IOException {
    List<byte[]> bytes = new ArrayList<>(chunks.size());
    List<Integer> failed = new ArrayList<>();
    for (CompletableFuture<byte[]> arrival : arrivals) {
      try {
        bytes.add(arrival.get(LONGEST_WAIT_MINUTES, TimeUnit.MINUTES));
      } catch (ExecutionException e) {
        if (!(e.getCause() instanceof ChunkFetcher.Failure failure)
            || (!failure.chunks.isEmpty()
                && new HashSet<Chunk>(chunks).containsAll(failure.chunks))) {
          throw new IOException(requireNonNull(e.getCause()).getMessage(), e);
        }
        // The request may have failed over a chunk of somebody else's.
        byte[] cached = cache.get(chunks.get(bytes.size()).token());
        if (cached == null) {
          failed.add(bytes.size());
        }
        bytes.add(cached == null ? new byte[0] : cached);
      } catch (TimeoutException | InterruptedException e) {
        throw new InterruptedIOException("gave up waiting for a chunk");
      }
    }
    if (!failed.isEmpty()) {
      Iterator<byte[]> again =
          fetcher
              .fromOrigin(failed.stream().map(chunks::get).toList(), SwarmDemand.NONE, true)
              .iterator();
      failed.forEach(at -> bytes.set(at, again.next()));
    }
    return bytes;
  }
}
