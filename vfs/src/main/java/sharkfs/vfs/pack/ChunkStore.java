package sharkfs.vfs.pack;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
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
import sharkfs.backends.Threads;
import sharkfs.backends.ValueStore;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.swarm.Need;
import sharkfs.swarm.Peers;
import sharkfs.swarm.Swarm;

/** A volume's chunks: read through the swarm, written through packs. */
public final class ChunkStore implements ChunkSource, Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(ChunkStore.class);
  private static final int INDEX_WAIT_SECONDS = 5;
  private static final String INDEX_FILE = "dedup-1";

  private final ValueStore values;
  private final BlockCache cache;
  private final Tokenizer tokenizer;

  private final Sealer sealer;
  private final DedupIndex index;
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
      Peers peers,
      Tokenizer tokenizer,
      byte[] sealKey,
      Path stateDirectory,
      int packBytes)
      throws IOException {
    this.values = values;
    this.cache = cache;

    this.tokenizer = tokenizer;
    this.packBytes = packBytes;
    sealer = new Sealer(sealKey);
    index = new DedupIndex(stateDirectory.resolve(INDEX_FILE));
    indexNeedsFilling = new AtomicBoolean(index.wasEmpty());
    indexFilled = new CountDownLatch(index.wasEmpty() ? 1 : 0);
    // Forgetting an unreadable chunk lets the user mend a file by writing it again.
    swarm =
        new Swarm<>(
            cache,
            tokenizer,
            new PackReader(values, sealer, tokenizer, r -> index.remove(r.token())),
            peers);
  }

  @Override
  public byte[] read(ChunkRef ref) throws IOException {
    return swarm.get(ref);
  }

  @Override
  public void expect(List<ChunkRef> refs) throws IOException {
    swarm.get(List.of(new Need<>(refs, () -> refs, true)));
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
  public PackWriter newWriter() {
    return new PackWriter(this, packBytes, true);
  }

  public PackWriter newUncachedWriter() {
    return new PackWriter(this, packBytes, false);
  }

  public long bytesUploaded() {
    return bytesUploaded.sum();
  }

  /** Gets code compiled ahead of the first large transfer. */
  public void warmUp() {
    Threads.start("warm-up", sealer::warmUp);
    swarm.warmUp();
  }

  @Override
  public void close() throws IOException {
    uploaders.shutdown();
    try (index) {
      swarm.close();
    }
  }

  Token admit(byte[] chunk, Tokenizer.Audience audience, boolean keep) {
    Token token = tokenizer.tokenOf(chunk, audience);
    if (keep) {
      cache.put(token, chunk);
    }
    return token;
  }

  byte[] seal(Token token, byte[] chunk) {
    return sealer.seal(token.toBytes(), chunk);
  }

  byte[] trailer(PackId id, List<ChunkRef> contents) {
    return PackFormat.trailer(sealer, id, contents);
  }

  @Nullable ChunkRef findStored(Token token) throws IOException {
    startFillingIndex();
    ChunkRef ref = index.find(token);
    return ref != null && values.contains(ref.pack().key()) ? ref : null;
  }

  Future<?> upload(PackId id, ByteBuffer pack, List<ChunkRef> contents, Runnable whenIndexed) {
    return uploaders.submit(
        () -> {
          values.put(id.key(), pack);
          bytesUploaded.add(pack.remaining());
          contents.forEach(index::add);
          whenIndexed.run();
          return id;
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
              PackFormat.readTable(sealer, values, PackId.ofKey(key)).forEach(index::add);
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
