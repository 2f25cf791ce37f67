package sharkfs.vfs.pack;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import sharkfs.backends.ValueStore;
import sharkfs.chunker.Tokenizer;
import sharkfs.swarm.Origin;

/** Fetches chunks out of packs, with one request for each run of neighbours. */
final class PackReader implements Origin<ChunkRef> {
  private static final int MAX_GAP = 32 << 10;
  private static final int MAX_REQUEST = 2 << 20;
  private static final Comparator<ChunkRef> BY_PLACE =
      Comparator.comparingLong((ChunkRef ref) -> ref.pack().high())
          .thenComparingLong(ref -> ref.pack().low())
          .thenComparingInt(ChunkRef::offset);

  private final ValueStore store;
  private final Sealer sealer;
  private final Tokenizer tokenizer;
  private final Consumer<ChunkRef> onUnreadable;

  PackReader(
      ValueStore store, Sealer sealer, Tokenizer tokenizer, Consumer<ChunkRef> onUnreadable) {
    this.store = store;
    this.sealer = sealer;
    this.tokenizer = tokenizer;
    this.onUnreadable = onUnreadable;
  }

  @Override
  public List<byte[]> fetch(List<ChunkRef> chunks) throws IOException {
    Map<ChunkRef, byte[]> fetched = new HashMap<>();
    List<ChunkRef> sorted = chunks.stream().distinct().sorted(BY_PLACE).toList();
    for (int start = 0, end = 1; start < sorted.size(); start = end++) {
      while (end < sorted.size()
          && continues(sorted.get(start), sorted.get(end - 1), sorted.get(end))) {
        end++;
      }
      fetchRun(sorted.subList(start, end), fetched);
    }
    return chunks.stream().map(chunk -> requireNonNull(fetched.get(chunk))).toList();
  }

  private static boolean continues(ChunkRef first, ChunkRef last, ChunkRef next) {
    return next.pack().equals(first.pack())
        && next.offset() >= last.sealedEnd()
        && next.offset() - last.sealedEnd() <= MAX_GAP
        && next.sealedEnd() - first.offset() <= MAX_REQUEST;
  }

  /** Keeps the good chunks of each copy, so copies that are damaged in different places suffice. */
  private void fetchRun(List<ChunkRef> run, Map<ChunkRef, byte[]> fetched) throws IOException {
    int start = run.get(0).offset();
    int end = run.get(run.size() - 1).sealedEnd();
    try {
      store.read(
          run.get(0).pack().key(),
          start,
          end - start,
          range -> {
            IOException fault = null;
            for (ChunkRef ref : run) {
              try {
                fetched.put(ref, open(ref, range, ref.offset() - start));
              } catch (IOException e) {
                fault = fetched.containsKey(ref) ? fault : e;
              }
            }
            if (fault != null) {
              throw fault;
            }
            return run;
          });
    } catch (IOException e) {
      run.stream().filter(ref -> !fetched.containsKey(ref)).forEach(onUnreadable);
      throw e;
    }
  }

  private byte[] open(ChunkRef ref, byte[] range, int at) throws IOException {
    byte[] chunk =
        sealer.open(ref.token().toBytes(), range, at, at + ref.sealedLength(), ref.length());
    if (chunk.length != ref.length() || !tokenizer.matches(ref.token(), chunk)) {
      throw new IOException("a chunk does not match its token");
    }
    return chunk;
  }
}
