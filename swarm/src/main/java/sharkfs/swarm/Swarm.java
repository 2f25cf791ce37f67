package sharkfs.swarm;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Token;

/** Supplies chunks from the cache or, failing that, from the origin, and fills the cache. */
public final class Swarm<C extends Chunk> implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(Swarm.class);
  private static final int BACKGROUND_THREADS = 3;
  private static final int BACKGROUND_QUEUE = 256;

  /** Work that fetches ahead of need. */
  public interface Errand {
    void run() throws IOException;
  }

  private final BlockCache cache;
  private final Origin<C> origin;
  private final ConcurrentMap<Token, CompletableFuture<byte[]>> inFlight =
      new ConcurrentHashMap<>();
  private final LongAdder fromCache = new LongAdder();
  private final LongAdder fromOrigin = new LongAdder();
  private final ThreadPoolExecutor background;

  public Swarm(BlockCache cache, Origin<C> origin) {
    this.cache = cache;
    this.origin = origin;
    background =
        new ThreadPoolExecutor(
            BACKGROUND_THREADS,
            BACKGROUND_THREADS,
            0,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(BACKGROUND_QUEUE),
            task -> {
              Thread thread = new Thread(task, "prefetch");
              thread.setDaemon(true);
              return thread;
            },
            new ThreadPoolExecutor.DiscardOldestPolicy());
  }

  /** Returns the bytes of the chunks, in order. */
  public List<byte[]> get(List<C> chunks) throws IOException {
    Map<Token, CompletableFuture<byte[]>> results = new HashMap<>();
    List<C> claimed = new ArrayList<>();
    for (C chunk : chunks) {
      results.computeIfAbsent(chunk.token(), token -> cachedOrClaimed(chunk, claimed));
    }
    fetch(claimed);
    List<byte[]> bytes = new ArrayList<>(chunks.size());
    for (C chunk : chunks) {
      try {
        bytes.add(requireNonNull(results.get(chunk.token())).join());
      } catch (CompletionException e) {
        // The other thread's batch may have failed over some other chunk.
        bytes.addAll(fromOrigin(List.of(chunk), true));
      }
    }
    return bytes;
  }

  /** Like {@link #get}, but leaves the cache's contents as they are. */
  public byte[] peek(C chunk) throws IOException {
    byte[] cached = cache.get(chunk.token());
    return cached != null ? cached : fromOrigin(List.of(chunk), false).get(0);
  }

  /** Fetches those of the chunks that are neither cached nor on their way. */
  public void prefetch(List<C> chunks) throws IOException {
    List<C> claimed = new ArrayList<>();
    for (C chunk : chunks) {
      if (!cache.contains(chunk.token())
          && inFlight.putIfAbsent(chunk.token(), new CompletableFuture<>()) == null) {
        claimed.add(chunk);
      }
    }
    fetch(claimed);
  }

  /** Runs an errand in the background, or drops it if too many are waiting. */
  public void later(Errand errand) {
    background.execute(
        () -> {
          try {
            errand.run();
          } catch (IOException e) {
            LOG.debug("A prefetch failed; whoever needs its chunks will see why", e);
          }
        });
  }

  public Traffic traffic() {
    return new Traffic(fromCache.sum(), 0, fromOrigin.sum());
  }

  /** Does not interrupt: that would close the files that the errands are reading. */
  @Override
  public void close() throws IOException {
    background.getQueue().clear();
    background.shutdown();
    try {
      background.awaitTermination(5, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while prefetches were ending");
    }
  }

  private CompletableFuture<byte[]> cachedOrClaimed(C chunk, List<C> claimed) {
    byte[] cached = cache.get(chunk.token());
    if (cached != null) {
      fromCache.add(cached.length);
      return CompletableFuture.completedFuture(cached);
    }
    CompletableFuture<byte[]> mine = new CompletableFuture<>();
    CompletableFuture<byte[]> theirs = inFlight.putIfAbsent(chunk.token(), mine);
    if (theirs != null) {
      return theirs;
    }
    // Another thread's fetch may have ended between the two looks above.
    cached = cache.get(chunk.token());
    if (cached == null) {
      claimed.add(chunk);
    } else {
      settle(chunk).complete(cached);
    }
    return mine;
  }

  private void fetch(List<C> claimed) throws IOException {
    if (claimed.isEmpty()) {
      return;
    }
    List<byte[]> fetched;
    try {
      fetched = fromOrigin(claimed, true);
    } catch (IOException | RuntimeException e) {
      claimed.forEach(chunk -> settle(chunk).completeExceptionally(e));
      throw e;
    }
    for (int i = 0; i < claimed.size(); i++) {
      settle(claimed.get(i)).complete(fetched.get(i));
    }
  }

  private CompletableFuture<byte[]> settle(C chunk) {
    return requireNonNull(inFlight.remove(chunk.token()));
  }

  private List<byte[]> fromOrigin(List<C> chunks, boolean keep) throws IOException {
    List<byte[]> fetched = origin.fetch(chunks);
    for (int i = 0; i < chunks.size(); i++) {
      fromOrigin.add(fetched.get(i).length);
      if (keep) {
        cache.put(chunks.get(i).token(), fetched.get(i));
      }
    }
    return fetched;
  }
}
