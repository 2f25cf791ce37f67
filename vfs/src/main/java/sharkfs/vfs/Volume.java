package sharkfs.vfs;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.Faults;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.Coordinator;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Tokenizer;
import sharkfs.swarm.Traffic;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.spool.Spool;

/** A volume that is open on this node. The caller owns the connection, the store and the cache. */
public final class Volume implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(Volume.class);

  /**
   * How the node is doing.
   *
   * @param problems what is going wrong now
   * @param notices what the user should know has happened
   */
  public record Health(
      long bytesFromCache,
      long bytesFromPeers,
      long bytesFromOrigin,
      long bytesUploaded,
      long pendingBytes,
      long pendingFiles,
      long journalEntries,
      List<String> problems,
      List<String> notices) {}

  private final Coordinator coordinator;
  private final Parts parts;
  private final Vfs vfs;
  private final CacheControl cache;
  private final boolean readOnly;
  private boolean started;

  /** Opens the committed state. Nothing runs in the background until {@link #start}. */
  public Volume(
      Coordinator coordinator,
      VolumeConfig config,
      VolumeKeys keys,
      ValueStore values,
      BlockCache blocks,
      NodeSettings node)
      throws IOException {
    this.coordinator = coordinator;
    readOnly = node.readOnly();
    Tokenizer tokenizer = keys.tokenizer(config.sharePublic());
    ChunkStore chunks =
        new ChunkStore(
            values, blocks, tokenizer, keys.sealKey(), node.state(), node.tuning().packBytes());
    parts = new Parts(coordinator, values, chunks, node);
    vfs = new Vfs(parts);
    cache = new CacheControl(parts, node.state());
    // Even a read-only mount shows what the spool holds, since that has been acknowledged.
    Recovery.run(parts.spool, parts.journal.view(), parts.drafts, node.id());
  }

  /** Starts committing writes, those that were recovered first, and keeping pins up to date. */
  public void start() {
    started = true;
    parts.chunks.warmUp();
    cache.start();
    if (!readOnly) {
      try {
        parts.writeBack.flushAll();
      } catch (IOException e) {
        LOG.debug("Recovered writes cannot be committed yet", e);
      }
      parts.writeBack.start();
    }
  }

  public Vfs vfs() {
    return vfs;
  }

  public CacheControl cache() {
    return cache;
  }

  public void commitPending() throws IOException {
    if (!readOnly) {
      parts.writeBack.flushAll();
    }
  }

  /** Commits this node's writes, and brings it up to date with all earlier commits. */
  public void sync() throws IOException {
    commitPending();
    parts.journal.sync();
  }

  public Health health() {
    Traffic traffic = parts.chunks.swarm().traffic();
    List<Drafts.Dirty> pending = parts.writeBack.named();
    List<String> problems =
        Stream.of(
                coordinator.isConnected() ? null : "ZooKeeper cannot be reached",
                parts.writeBack.trouble(),
                parts.journal.trouble(),
                parts.chunks.cache().stats().trouble(),
                cache.trouble())
            .filter(Objects::nonNull)
            .toList();
    return new Health(
        traffic.fromCache(),
        traffic.fromPeers(),
        traffic.fromOrigin(),
        parts.chunks.bytesUploaded(),
        pending.stream().mapToLong(Drafts.Dirty::bytes).sum(),
        pending.size(),
        parts.journal.view().tailEntries(),
        problems,
        parts.lostAndFound.notices());
  }

  /**
   * Commits what is pending. If that fails it throws, and the spool keeps it for the next start.
   */
  @Override
  public void close() throws IOException {
    try (ChunkStore chunks = parts.chunks;
        Spool spool = parts.spool;
        Journal journal = parts.journal) {
      parts.gate.shut();
      cache.stop();
      parts.writeBack.stop();
      if (started && !readOnly) {
        commitAndTidy();
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while closing the volume");
    }
  }

  private void commitAndTidy() throws IOException {
    parts.writeBack.flushAll();
    for (Drafts.Dirty unlinked : parts.drafts.all()) {
      parts.drafts.discard(unlinked);
    }
    try {
      if (coordinator.isConnected()) {
        parts.journal.checkpoint();
      }
    } catch (IOException e) {
      LOG.info("No checkpoint was written; the journal has everything: {}", Faults.describe(e));
    }
  }
}
