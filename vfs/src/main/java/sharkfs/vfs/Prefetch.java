package sharkfs.vfs;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import sharkfs.vfs.catalog.Pages;
import sharkfs.vfs.catalog.Records;
import sharkfs.vfs.manifest.Manifests;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkStore;

/** Brings everything below some paths into the cache: data, manifests and catalog pages. */
final class Prefetch {
  private static final int BATCH_BYTES = 4 << 20;

  /** Hears of each chunk once it has been fetched. */
  interface Arrival {
    void arrived(ChunkRef chunk) throws IOException;
  }

  private final ChunkStore chunks;
  private final Manifests manifests;
  private final Records records;
  private final Arrival arrival;
  private final List<ChunkRef> batch = new ArrayList<>();
  private long batchBytes;

  Prefetch(Parts parts, Arrival arrival) {
    this.arrival = arrival;
    chunks = parts.chunks;
    manifests = parts.manifests;
    // Pages of its own, since the shared ones may be in memory and yet not on disk.
    Pages pages =
        new Pages(
            page -> {
              add(page);
              return chunks.read(page);
            });
    records = parts.journal.view().through(pages);
  }

  void fetch(List<Name> path) throws IOException {
    TreeWalk.walk(
        records,
        path,
        (name, inode) -> manifests.forEachChunk(inode.content, (chunk, bytes) -> add(chunk)));
    finishBatch();
  }

  private void add(ChunkRef chunk) throws IOException {
    batch.add(chunk);
    batchBytes += chunk.length();
    if (batchBytes >= Math.min(BATCH_BYTES, chunks.cache().limit() / 16)) {
      finishBatch();
    }
  }

  private void finishBatch() throws IOException {
    List<ChunkRef> missing =
        batch.stream().filter(chunk -> !chunks.cache().contains(chunk.token())).toList();
    List<byte[]> fetched = chunks.swarm().get(missing);
    for (int i = 0; i < missing.size(); i++) {
      chunks.cache().put(missing.get(i).token(), fetched.get(i));
    }
    for (ChunkRef chunk : batch) {
      arrival.arrived(chunk);
    }
    batch.clear();
    batchBytes = 0;
  }
}
