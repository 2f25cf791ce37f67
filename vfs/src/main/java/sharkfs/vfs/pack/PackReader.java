package sharkfs.vfs.pack;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.record.NoSuchValueException;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.common.OutageException;
import sharkfs.common.Threads;
import sharkfs.swarm.Origin;
import sharkfs.swarm.model.SwarmDemand;
import sharkfs.sys.BufferPool;

/** Fetches chunks out of packs, with one request for each run of adjacent chunks. */
final class PackReader implements Origin<ChunkRef> {
  private static final int MAX_GAP = 32 << 10;

  /** A whole pack, since a cloud's SDK takes milliseconds for each request. */
  private static final int MAX_REQUEST = 9 << 20;

  private static final int RUNS_FOR_A_HELPER = 8;
  private static final int MAX_HELPERS = 3;

  /** Opened chunks are handed over this much at a time, while the processor's cache has them. */
  private static final int BATCH_BYTES = 512 << 10;

  private interface RunTask {
    void run(List<ChunkRef> run) throws IOException;
  }

  private interface Opener {
    /** Throws unless the sealed chunk at that index is the one that the reference names. */
    void open(ChunkRef ref, ByteBuffer range, int at) throws IOException;
  }

  /** Gathers opened chunks in one buffer. */
  private final class Batch implements Opener, AutoCloseable {
    private final List<Token> tokens = new ArrayList<>();
    private final List<ByteBuffer> chunks = new ArrayList<>();
    private final Sink sink;
    private final int capacity;
    private BufferPool.@Nullable Lease buffer;
    private int used;

    Batch(List<ChunkRef> run, Sink sink) {
      this.sink = sink;
      long bytes = 0;
      for (ChunkRef ref : run) {
        bytes += ref.length();
      }
      capacity = (int) Math.min(BATCH_BYTES, bytes);
    }

    @Override
    public void open(ChunkRef ref, ByteBuffer range, int at) throws IOException {
      if (buffer == null) {
        buffer = BufferPool.SHARED.take(capacity); // Only now, so that waiting holds none.
      } else if (used + ref.length() > capacity) {
        flush();
      }
      sealer.open(ref, tokenizer, range, at, buffer.bytes(), used);
      tokens.add(ref.token());
      chunks.add(buffer.bytes().slice(used, ref.length()));
      used += ref.length();
    }

    @Override
    public void close() {
      try (BufferPool.Lease taken = buffer) {
        flush();
      }
    }

    private void flush() {
      if (!tokens.isEmpty()) {
        sink.accept(tokens, chunks);
      }
      tokens.clear();
      chunks.clear();
      used = 0;
    }
  }

  private final ValueStore store;
  private final ChunkSealer sealer;
  private final Tokenizer tokenizer;
  private final Consumer<ChunkRef> onUnreadable;

  PackReader(
      ValueStore store, ChunkSealer sealer, Tokenizer tokenizer, Consumer<ChunkRef> onUnreadable) {
    this.store = store;
    this.sealer = sealer;
    this.tokenizer = tokenizer;
    this.onUnreadable = onUnreadable;
  }

  @Override
  public List<byte[]> fetch(List<ChunkRef> chunks, SwarmDemand demand) throws IOException {
    return fetch(chunks, demand, false);
  }

  @Override
  public void stream(List<ChunkRef> chunks, SwarmDemand demand, Sink sink) throws IOException {
    forEachRun(
        chunks,
        run -> {
          try (Batch batch = new Batch(run, sink)) {
            readRun(run, demand, batch);
          }
        });
  }

  /** Checks the chunks all the same. */
  List<byte[]> fetchSealed(List<ChunkRef> chunks) throws IOException {
    return fetch(chunks, SwarmDemand.NONE, true);
  }

  /** Unlike {@link #stream}, it checks the tags too, and so vouches for the sealed bytes. */
  private List<byte[]> fetch(List<ChunkRef> chunks, SwarmDemand demand, boolean keepSealed)
      throws IOException {
    Map<ChunkRef, byte[]> fetched = new ConcurrentHashMap<>();
    Opener opener =
        (ref, range, at) -> {
          byte[] sealed = new byte[ref.sealedLength()];
          range.get(at, sealed);
          byte[] chunk = sealer.open(ref.token().toBytes(), sealed, 0, sealed.length, ref.length());
          if (chunk.length != ref.length() || !tokenizer.matches(ref.token(), chunk)) {
            throw new IOException("a chunk does not match its token");
          }
          fetched.put(ref, keepSealed ? sealed : chunk);
        };
    forEachRun(chunks, run -> readRun(run, demand, opener));
    return chunks.stream().map(chunk -> requireNonNull(fetched.get(chunk))).toList();
  }

  private void forEachRun(List<ChunkRef> chunks, RunTask task) throws IOException {
    Queue<List<ChunkRef>> runs = runsOf(chunks);
    if (runs.size() > 1) {
      store.expectReads(runs.stream().map(run -> run.get(0).pack().key()).distinct().toList());
    }
    List<CompletableFuture<?>> helpers = new ArrayList<>();
    for (int more = Math.min(MAX_HELPERS, runs.size() / RUNS_FOR_A_HELPER); more > 0; more--) {
      helpers.add(
          CompletableFuture.runAsync(
              () -> drain(runs, task), work -> Threads.start("pack-read", work)));
    }
    try {
      drain(runs, task);
      for (CompletableFuture<?> helper : helpers) {
        helper.join();
      }
    } catch (UncheckedIOException | CompletionException e) {
      Throwable cause = e instanceof CompletionException ? e.getCause() : e;
      throw cause instanceof UncheckedIOException failure ? failure.getCause() : new IOException(e);
    }
  }

  private static Queue<List<ChunkRef>> runsOf(List<ChunkRef> chunks) {
    List<ChunkRef> sorted = new ArrayList<>(chunks);
    sorted.sort(PackReader::compareByPlace);
    Queue<List<ChunkRef>> runs = new ConcurrentLinkedQueue<>();
    List<ChunkRef> run = new ArrayList<>();
    ChunkRef last = null;
    for (ChunkRef next : sorted) {
      if (!next.equals(last)) {
        if (last == null || !continues(run.get(0), last, next)) {
          run = new ArrayList<>();
          runs.add(run);
        }
        run.add(next);
        last = next;
      }
    }
    return runs;
  }

  private static int compareByPlace(ChunkRef one, ChunkRef other) {
    int order = Long.compare(one.pack().high(), other.pack().high());
    order = order != 0 ? order : Long.compare(one.pack().low(), other.pack().low());
    return order != 0 ? order : Integer.compare(one.offset(), other.offset());
  }

  /** The first failure ends the work of all. */
  private static void drain(Queue<List<ChunkRef>> runs, RunTask task) {
    try {
      for (List<ChunkRef> run = runs.poll(); run != null; run = runs.poll()) {
        task.run(run);
      }
    } catch (IOException e) {
      runs.clear();
      throw new UncheckedIOException(e);
    }
  }

  private static OriginDemand demandOf(SwarmDemand demand) {
    return new OriginDemand(demand.file(), demand.node(), demand.readers(), demand.uplink());
  }

  private static boolean continues(ChunkRef first, ChunkRef last, ChunkRef next) {
    return next.pack().equals(first.pack())
        && next.offset() >= last.sealedEnd()
        && next.offset() - last.sealedEnd() <= MAX_GAP
        && next.sealedEnd() - first.offset() <= MAX_REQUEST;
  }

  /** Keeps the good chunks of each copy, so copies that are damaged in different places suffice. */
  private void readRun(List<ChunkRef> run, SwarmDemand demand, Opener opener) throws IOException {
    int start = run.get(0).offset();
    int end = run.get(run.size() - 1).sealedEnd();
    BitSet lacking = new BitSet();
    lacking.set(0, run.size());
    try {
      store.readSealed(
          run.get(0).pack().key(),
          start,
          end - start,
          demandOf(demand),
          range -> {
            IOException fault = null;
            for (int i = lacking.nextSetBit(0); i >= 0; i = lacking.nextSetBit(i + 1)) {
              try {
                opener.open(run.get(i), range, run.get(i).offset() - start);
                lacking.clear(i);
              } catch (IOException e) {
                fault = e;
              }
            }
            if (fault != null) {
              throw fault;
            }
          });
    } catch (NoSuchValueException moved) {
      throw moved;
    } catch (IOException e) {
      if (!OutageException.caused(e)) {
        lacking.stream().mapToObj(run::get).forEach(onUnreadable);
      }
      throw e;
    }
  }
}
