package sharkfs.vfs.pack;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.ValueStore;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.common.Threads;
import sharkfs.swarm.ChunkRequest;
import sharkfs.swarm.PeerNetwork;
import sharkfs.swarm.Swarm;
import sharkfs.swarm.model.SwarmDemand;

/** A volume's chunks: read through the swarm, written through packs. */
public final class ChunkStore implements ChunkSource, Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(ChunkStore.class);
  private static final int INDEX_WAIT_SECONDS = 5;
  private static final String INDEX_FILE = "dedup-1";

  private final ValueStore values;
  private final BlockCache cache;
  private final Tokenizer tokenizer;

  private final ChunkSealer sealer;
  private final DedupIndex index;
  private final PackReader reader;
  private final PackMoves moves;
  private final ForwardingReader forwarder;
  private final WriteIntents intents;
  private final Swarm<ChunkRef> swarm;
  private final int packBytes;
  private final ExecutorService uploaders =
      Executors.newFixedThreadPool(6, Threads.named("upload"));
  private final LongAdder bytesUploaded = new LongAdder();
  private final AtomicBoolean indexNeedsFilling;
  private final CountDownLatch indexFilled;

  public ChunkStore(
      ValueStore values,
      BlockCache cache,
      PeerNetwork peers,
      Tokenizer tokenizer,
      byte[] sealKey,
      Path stateDirectory,
      int packBytes)
      throws IOException {
    this.values = values;
    this.cache = cache;

    this.tokenizer = tokenizer;
    this.packBytes = packBytes;
    sealer = new ChunkSealer(sealKey);
    index = new DedupIndex(stateDirectory.resolve(INDEX_FILE));
    indexNeedsFilling = new AtomicBoolean(index.wasEmpty());
    indexFilled = new CountDownLatch(index.wasEmpty() ? 1 : 0);
    // Forgetting an unreadable chunk lets the user repair a file by writing it again.
    reader = new PackReader(values, sealer, tokenizer, r -> index.remove(r.token()));
    moves = new PackMoves(values);
    forwarder = new ForwardingReader(values, sealer, moves, reader);
    intents = new WriteIntents(values);
    swarm = new Swarm<>(cache, tokenizer, forwarder, peers, new GaloisField());
  }

  @Override
  public byte[] read(ChunkRef ref) throws IOException {
    return swarm.get(ref);
  }

  @Override
  public void expect(List<ChunkRef> refs) throws IOException {
    swarm.get(List.of(new ChunkRequest<>(refs, () -> refs, true)));
  }

  @Override
  public void prefetch(List<ChunkRef> refs) {
    swarm.prefetch(refs.stream().map(List::of).toList());
  }

  @Override
  public boolean isLocal(ChunkRef ref) {
    return cache.contains(ref.token());
  }

  public Swarm<ChunkRef> swarm() {
    return swarm;
  }

  public BlockCache cache() {
    return cache;
  }

  public boolean sharesPublic() {
    return tokenizer.sharesPublic();
  }

  /** Its chunks are cached too, since what was just written is soon read. */
  public PackWriter newWriter(WriteIntent intent) {
    return new PackWriter(this, intent, packBytes, true);
  }

  public PackWriter newUncachedWriter(WriteIntent intent) {
    return new PackWriter(this, intent, packBytes, false);
  }

  public Repacker newRepacker() {
    return new Repacker(values, sealer, reader, packBytes);
  }

  public PackVerifier newVerifier() {
    return new PackVerifier(sealer, tokenizer);
  }

  public WriteIntents intents() {
    return intents;
  }

  public PackMoves moves() {
    return moves;
  }

  public int packBytes() {
    return packBytes;
  }

  /** Bypasses the cache and the peers. */
  @CanIgnoreReturnValue
  public List<byte[]> fromBackends(List<ChunkRef> chunks) throws IOException {
    return forwarder.fetch(chunks, SwarmDemand.NONE);
  }

  /** Where a chunk of a pack that has been repacked is now; null if it was not kept. */
  public @Nullable ChunkRef moved(ChunkRef chunk) throws IOException {
    return forwarder.moved(chunk);
  }

  public Map<Token, ChunkRef> tableOf(PackId pack) throws IOException {
    return forwarder.tableOf(pack);
  }

  public long bytesUploaded() {
    return bytesUploaded.sum();
  }

  @Override
  public void close() throws IOException {
    uploaders.shutdown();
    try (index) {
      swarm.close();
    }
  }

  Tokenizer tokenizer() {
    return tokenizer;
  }

  ChunkSealer sealer() {
    return sealer;
  }

  @Nullable ChunkRef findStored(WriteIntent intent, Token token) throws IOException {
    startFillingIndex();
    ChunkRef ref = index.find(token);
    if (ref == null || intents.mayReuse(intent, ref.pack())) {
      return ref;
    } else if (!intents.isKnownToBeGone(ref.pack())) {
      return null;
    }
    try {
      ref = forwarder.moved(ref);
    } catch (IOException e) {
      return null; // Storing it again needs nothing that has just failed.
    }
    if (ref == null || !intents.mayReuse(intent, ref.pack())) {
      return null;
    }
    index.add(ref);
    return ref;
  }

  Future<?> upload(PackBuffer buffer, Runnable whenIndexed) {
    return uploaders.submit(
        () -> {
          bytesUploaded.add(buffer.store(values, sealer));
          buffer.contents.forEach(index::add);
          whenIndexed.run();
          return buffer.id;
        });
  }

  /** A large volume takes long to index, so the first write waits only a little for that. */
  private void startFillingIndex() throws IOException {
    if (indexNeedsFilling.getAndSet(false)) {
      Threads.start("index", this::fillIndex);
      try {
        if (!indexFilled.await(INDEX_WAIT_SECONDS, TimeUnit.SECONDS)) {
          LOG.info("Still learning which chunks the volume has; some may be stored again");
        }
      } catch (InterruptedException e) {
        throw new InterruptedIOException("interrupted while the index was being built");
      }
    }
  }

  /** Builds a new or lost index from the packs' tables of contents. */
  private void fillIndex() {
    try {
      values.forEachKey(
          key -> {
            if (uploaders.isShutdown()) {
              throw new InterruptedIOException("the volume has been closed");
            }
            try {
              if (PackId.isKey(key)) {
                PackFormat.readTable(sealer, values, PackId.ofKey(key)).forEach(index::add);
              }
            } catch (IOException e) {
              LOG.debug("Pack {} is left out of the deduplication index", key, e);
            }
          });
    } catch (IOException e) {
      LOG.debug("The deduplication index stays incomplete", e);
    } finally {
      indexFilled.countDown();
    }
  }
}
