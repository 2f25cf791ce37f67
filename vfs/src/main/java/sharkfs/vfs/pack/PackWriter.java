package sharkfs.vfs.pack;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.OutageWait;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.common.ErrorMessages;
import sharkfs.common.Threads;

/**
 * Puts the chunks of one commit into packs, leaving out those that the volume has. Full packs are
 * uploaded while the next is filled. For one thread, though it uses the other cores too.
 */
public final class PackWriter implements ChunkSink {
  private static final int UPLOADS_AHEAD = 2;

  /** Each writer keeps only a few batches in the queue. */
  private static final Executor WORKERS =
      Executors.newFixedThreadPool(
          Math.min(16, Runtime.getRuntime().availableProcessors()), Threads.named("seal"));

  private final ChunkStore store;
  private final int packBytes;
  private final boolean caches;

  /** Chunks that have a place but are not yet in the deduplication index. */
  private final Map<Token, ChunkRef> placed = new ConcurrentHashMap<>();

  private final Deque<Future<?>> uploads = new ArrayDeque<>();
  private final WriteIntent intent;
  private PackBuffer pack;
  private @Nullable IOException failure;
  private Runnable onStored = () -> {};

  /** Whether enough of the last batch was new for sealing before the lookup to pay. */
  private boolean chunksAreNew = true;

  PackWriter(ChunkStore store, WriteIntent intent, int packBytes, boolean caches) {
    this.intent = intent;
    pack = new PackBuffer(packBytes, false);
    this.caches = caches;
    this.store = store;
    this.packBytes = packBytes;
  }

  @Override
  public ChunkRef write(byte[] chunk) throws IOException {
    try (ChunkBatch batch = new ChunkBatch(chunk.length, 1)) {
      batch.plain().put(chunk);
      batch.addChunk(chunk.length);
      prepare(batch, Tokenizer.Visibility.VOLUME, false);
      List<ChunkRef> written = place(batch);
      segmentWritten(written);
      return written.get(0);
    }
  }

  @Override
  public void segmentWritten(List<ChunkRef> chunks) {
    if (caches) {
      store.swarm().announce(chunks);
    }
  }

  /** Hashes and caches a batch. In the background it is sealed too, if it is likely to be new. */
  public void prepare(ChunkBatch batch, Tokenizer.Visibility visibility, boolean inBackground) {
    boolean seals = inBackground && chunksAreNew;
    Runnable work =
        () -> {
          batch.name(store.tokenizer(), visibility);
          if (caches) {
            batch.putIn(store.cache());
          }
          if (seals) {
            batch.sealAll(store.sealer());
          }
        };
    if (inBackground) {
      batch.prepareOn(WORKERS, work);
    } else {
      work.run();
    }
  }

  /** Waits until a batch is prepared, and returns a reference to each of its chunks. */
  public List<ChunkRef> place(ChunkBatch batch) throws IOException {
    checkNotFailed();
    List<Token> tokens = batch.tokens();
    List<ChunkRef> refs = new ArrayList<>(tokens.size());
    int fresh = 0;
    for (int i = 0; i < tokens.size(); i++) {
      Token token = tokens.get(i);
      ChunkRef ref = placed.get(token);
      ref = ref == null ? store.findStored(intent, token) : ref;
      if (ref == null) {
        ref = append(token, batch.length(i), batch.sealed(i, store.sealer()));
        fresh++;
      }
      refs.add(ref);
    }
    if (tokens.size() > 1) {
      chunksAreNew = fresh > tokens.size() / 4;
    }
    return refs;
  }

  /** Returns once every reference handed out so far is good. After a failure, none ever is. */
  public void finish() throws IOException {
    checkNotFailed();
    if (!pack.contents.isEmpty()) {
      upload();
    }
    awaitUploads(0);
  }

  /** Has this writer's thread run {@code action} for each pack that it finds stored. */
  public void onStored(Runnable action) {
    onStored = action;
  }

  public boolean hasFailed() {
    return failure != null;
  }

  private ChunkRef append(Token token, int length, ByteBuffer sealed) throws IOException {
    if (pack.contents.isEmpty()) {
      intent.add(pack.id);
    }
    ChunkRef ref = pack.add(token, length, sealed);
    placed.put(token, ref);
    if (pack.isFull()) {
      upload();
    }
    return ref;
  }

  private void upload() throws IOException {
    awaitUploads(UPLOADS_AHEAD - 1);
    PackBuffer full = pack;
    pack = new PackBuffer(packBytes, full.isFull());
    uploads.add(store.upload(full, () -> full.contents.forEach(ref -> placed.remove(ref.token()))));
  }

  private void awaitUploads(int leaving) throws IOException {
    try {
      while (uploads.size() > leaving) {
        uploads.remove().get();
        OutageWait.renew();
        onStored.run();
      }
    } catch (ExecutionException | InterruptedException e) {
      failure = new IOException(ErrorMessages.describe(e), e);
      throw failure;
    }
  }

  private void checkNotFailed() throws IOException {
    if (failure != null) {
      throw failure;
    }
  }
}
