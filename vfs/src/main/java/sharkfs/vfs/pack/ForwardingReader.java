package sharkfs.vfs.pack;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.record.NoSuchValueException;
import sharkfs.chunker.Token;
import sharkfs.swarm.Origin;
import sharkfs.swarm.model.SwarmDemand;

/** Fetches chunks from where they are now, which after a repack is not where references say. */
final class ForwardingReader implements Origin<ChunkRef> {
  private static final long CACHED_CHUNKS = 200_000;

  /** A chunk would have to be repacked as often during one read. */
  private static final int TRIES = 8;

  private interface Read<T> {
    T from(List<ChunkRef> placed) throws IOException;
  }

  private final ValueStore values;
  private final ChunkSealer sealer;
  private final PackMoves moves;
  private final PackReader reader;
  private final Cache<PackId, Map<Token, ChunkRef>> tables =
      Caffeine.newBuilder()
          .maximumWeight(CACHED_CHUNKS)
          .weigher((PackId pack, Map<Token, ChunkRef> table) -> table.size())
          .executor(Runnable::run)
          .build();

  ForwardingReader(ValueStore values, ChunkSealer sealer, PackMoves moves, PackReader reader) {
    this.values = values;
    this.sealer = sealer;
    this.moves = moves;
    this.reader = reader;
  }

  @Override
  public List<byte[]> fetch(List<ChunkRef> chunks, SwarmDemand demand) throws IOException {
    return whereTheyAre(chunks, placed -> reader.fetch(placed, demand));
  }

  @Override
  public void stream(List<ChunkRef> chunks, SwarmDemand demand, Sink sink) throws IOException {
    whereTheyAre(
        chunks,
        placed -> {
          reader.stream(placed, demand, sink);
          return placed;
        });
  }

  @CanIgnoreReturnValue
  private <T> T whereTheyAre(List<ChunkRef> chunks, Read<T> read) throws IOException {
    Map<PackId, PackId> successors = new HashMap<>();
    for (ChunkRef chunk : chunks) {
      successors.computeIfAbsent(chunk.pack(), moves::knownSuccessor);
    }
    for (int tries = 1; ; tries++) {
      try {
        List<ChunkRef> placed = new ArrayList<>(chunks.size());
        for (ChunkRef chunk : chunks) {
          ChunkRef moved = in(successors.get(chunk.pack()), chunk);
          placed.add(moved == null ? chunk : moved);
        }
        return read.from(placed);
      } catch (NoSuchValueException e) {
        Map<PackId, PackId> tried = successors;
        successors = successorsOf(chunks);
        if (successors.equals(tried) || tries == TRIES) {
          throw new ChunkCollectedException(PackId.ofKey(e.key()));
        }
      }
    }
  }

  /** Where a chunk of a pack that has gone is now; null if it was not kept. */
  @Nullable ChunkRef moved(ChunkRef chunk) throws IOException {
    try {
      return in(moves.recentSuccessor(chunk.pack()), chunk);
    } catch (NoSuchValueException e) {
      return null;
    }
  }

  Map<Token, ChunkRef> tableOf(PackId pack) throws IOException {
    Map<Token, ChunkRef> table = tables.getIfPresent(pack);
    if (table == null) {
      table = new HashMap<>();
      for (ChunkRef chunk : PackFormat.readTable(sealer, values, pack)) {
        table.put(chunk.token(), chunk);
      }
      tables.put(pack, table);
    }
    return table;
  }

  private @Nullable ChunkRef in(@Nullable PackId pack, ChunkRef chunk) throws IOException {
    return pack == null ? null : tableOf(pack).get(chunk.token());
  }

  private Map<PackId, PackId> successorsOf(List<ChunkRef> chunks) throws IOException {
    Map<PackId, PackId> successors = new HashMap<>();
    for (PackId pack : chunks.stream().map(ChunkRef::pack).distinct().toList()) {
      PackId successor = values.versionOf(pack.key()).isPresent() ? null : moves.successor(pack);
      if (successor != null) {
        successors.put(pack, successor);
      }
    }
    return successors;
  }
}
