package sharkfs.vfs;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.LongConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.OutageWaits;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Tokenizer;
import sharkfs.common.ErrorMessages;
import sharkfs.swarm.PeerNetwork;
import sharkfs.swarm.Traffic;
import sharkfs.vfs.admin.CacheControl;
import sharkfs.vfs.admin.Fsck;
import sharkfs.vfs.admin.ImportReport;
import sharkfs.vfs.admin.Importer;
import sharkfs.vfs.admin.Snapshots;
import sharkfs.vfs.admin.SourceTree;
import sharkfs.vfs.admin.VolumeCheck;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.config.VolumeKeys;
import sharkfs.vfs.delegation.DelegatedDirectories;
import sharkfs.vfs.gc.GarbageCollector;
import sharkfs.vfs.gc.GcParticipant;
import sharkfs.vfs.gc.Progress;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.ops.Vfs;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.recovery.RecoveryLog;
import sharkfs.vfs.spool.Spool;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.WritePath;

/** A volume that is open on this node. The caller owns the connection, the store and the cache. */
public final class Volume implements Closeable, Snapshots.Sync {
  private static final Logger LOG = LoggerFactory.getLogger(Volume.class);

  /**
   * How the node is doing.
   *
   * @param live false while the node has nothing but the state that it saved
   * @param problems what is going wrong now
   * @param notices what the user should know has happened
   */
  public record Health(
      long bytesFromCache,
      long bytesFromPeers,
      long bytesFromOrigin,
      long bytesToPeers,
      long bytesUploaded,
      long pendingBytes,
      long pendingFiles,
      long journalEntries,
      boolean live,
      List<String> problems,
      List<String> notices) {}

  private final ZooKeeperClient zooKeeper;
  private final NodeSettings settings;
  private final CurrentFormat format;
  private final OutageWaits waits;
  private final ChunkStore chunks;
  private final Journal journal;
  private final GcParticipant gcParticipant;
  private final InodeNumbers numbers;
  private final KernelState kernel;
  private final WritePath writePath;
  private final Coherence coherence;
  private final DelegatedDirectories delegated;
  private final Vfs vfs;
  private final CacheControl cache;
  private final VolumeLifecycle lifecycle;
  private final Importer.Context imports;
  private final VolumeCheck check;
  private final GarbageCollector collector;

  /**
   * Opens the committed state. Nothing runs in the background until {@link #start}.
   *
   * @param saved what {@link SavedState#read} found in the node's state directory
   */
  public Volume(
      ZooKeeperClient zooKeeper,
      VolumeConfig config,
      VolumeKeys keys,
      ValueStore values,
      BlockCache blocks,
      PeerNetwork peers,
      RecoveryLog recovery,
      NodeSettings settings,
      @Nullable SavedState saved)
      throws IOException {
    this.zooKeeper = zooKeeper;
    this.settings = settings;
    Tokenizer tokenizer = keys.tokenizer(config.sharePublic());
    chunks =
        new ChunkStore(
            values,
            blocks,
            peers,
            tokenizer,
            keys.sealKey(),
            settings.state(),
            settings.tuning().packBytes());
    VolumeWiring wiring = new VolumeWiring(zooKeeper, config, values, chunks, settings, saved);
    format = wiring.format;
    waits = wiring.waits;
    journal = wiring.journal;
    gcParticipant = wiring.gcParticipant;
    numbers = wiring.numbers;
    kernel = wiring.kernel;
    writePath = wiring.writePath;
    coherence = wiring.coherence;
    delegated = wiring.delegated;
    vfs = wiring.vfs;
    cache = wiring.cache;
    imports = new Importer.Context(chunks, wiring.manifests, journal, numbers, settings);
    check =
        new VolumeCheck(
            zooKeeper, values, chunks, journal, recovery, writePath.gate(), settings.state());
    collector =
        new GarbageCollector(
            new GarbageCollector.Context(
                zooKeeper,
                values,
                chunks,
                journal,
                recovery,
                Inode::contentOf,
                settings.id(),
                settings.state(),
                settings.clock()));
    lifecycle =
        new VolumeLifecycle(
            kernel,
            writePath,
            coherence,
            delegated,
            wiring.resolver,
            gcParticipant,
            zooKeeper,
            format);
    lifecycle.recover();
  }

  /** Starts following other nodes and committing writes, first those replayed from the spool. */
  public void start() {
    format.start();
    cache.start();
    lifecycle.start();
  }

  /** Prepares, in the background, what the first use would otherwise have to wait for. */
  public void warmUp() {
    chunks.swarm().runInBackground(() -> kernel.inodes().load(Inode.ROOT));
    chunks.swarm().warmUp();
  }

  public CurrentFormat format() {
    return format;
  }

  public Vfs vfs() {
    return vfs;
  }

  public CacheControl cache() {
    return cache;
  }

  public Snapshots snapshots() {
    return new Snapshots(chunks, journal, writePath.gate(), settings.clock(), this);
  }

  /**
   * Deletes and repacks what nothing needs, or with {@code dryRun} says what that would come to.
   */
  @CanIgnoreReturnValue
  public GarbageCollector.Report collect(Duration grace, boolean dryRun, Progress progress)
      throws IOException {
    if (dryRun) {
      return collector.estimate(grace, progress);
    }
    recallDelegations();
    sync();
    return writePath
        .gate()
        .pass(
            () -> {
              coherence.leases().clearOrphans();
              coherence.callbacks().marks.noteAll();
              return collector.collect(grace, writePath.gate().cancelledOnClose(progress));
            });
  }

  public Fsck.Report check(Fsck.Options options, Progress progress) throws IOException {
    return check.run(options, progress);
  }

  /** After a recovery: a node that outlived the rest may have spooled writes under lost numbers. */
  public void skipInodeNumbers() throws IOException {
    numbers.skip();
  }

  /** Copies a tree into a directory of the volume, where it appears all at once. */
  public ImportReport importTree(
      SourceTree source, List<Name> destination, boolean delete, LongConsumer progress)
      throws IOException {
    return writePath
        .gate()
        .pass(
            () -> {
              recallDelegations();
              sync();
              ImportReport report = Importer.run(imports, source, destination, delete, progress);
              announceFiles();
              return report;
            });
  }

  @Override
  public void commitPending() throws IOException {
    if (!settings.readOnly()) {
      delegated.batches.commit();
      writePath.writeBack().commitAll();
      coherence.leases().releases().releaseIdle();
      delegated.own.releaseAll();
      coherence.callbacks().marks.removeOwn();
    }
  }

  @Override
  public void announceFiles() throws IOException {
    coherence.callbacks().guard.announceFiles();
    journal.deferrals().awaitReplay();
    kernel.invalidator().awaitPending();
  }

  @Override
  public void announceSnapshots() throws IOException {
    coherence.callbacks().guard.announceSnapshots();
    kernel.invalidator().awaitPending();
  }

  @Override
  public void recallDelegations() throws IOException {
    coherence.callbacks().delegations.recallAll();
  }

  @Override
  public void sync() throws IOException {
    commitPending();
    if (settings.readOnly()) {
      recallDelegations(); // Any other mount recalls what it looks at.
    }
    journal.sync();
    kernel.invalidator().awaitPending();
    kernel.kernelInodes().moved.await();
  }

  /** How many callbacks this node has made, has given up waiting for, and has been sent. */
  public record CallbackCounts(long sent, long unanswered, long received) {}

  public CallbackCounts callbackCounts() {
    Callbacks callbacks = coherence.callbacks();
    return new CallbackCounts(
        callbacks.sender.sent(), callbacks.sender.unanswered(), callbacks.receiver.received());
  }

  /**
   * How many changes this node has deferred, how many of them may not be committed yet, and how
   * often others have recalled a delegation.
   */
  public record DeferralCounts(long changes, long pending, long recalls) {}

  public DeferralCounts deferralCounts() {
    return new DeferralCounts(
        delegated.log.appended(), delegated.log.size(), delegated.own.recalls());
  }

  public Health health() {
    Traffic traffic = chunks.swarm().traffic();
    List<Drafts.Dirty> pending = writePath.writeBack().pending();
    List<String> problems = new ArrayList<>(journal.problems());
    if (!zooKeeper.isConnected()) {
      problems.add(0, "ZooKeeper cannot be reached");
    }
    Stream.of(
            waits.problem(),
            coherence.readLeases().problem(),
            writePath.spool().problem(),
            writePath.writeBack().problem(),
            delegated.batches.problem(),
            chunks.cache().stats().problem(),
            cache.problem())
        .filter(Objects::nonNull)
        .forEach(problems::add);
    String refusal = journal.refusal();
    if (refusal != null) {
      problems.removeIf(problem -> problem.contains(refusal));
      problems.add(0, refusal);
    }
    return new Health(
        traffic.fromCache(),
        traffic.fromPeers(),
        traffic.fromOrigin(),
        traffic.toPeers(),
        chunks.bytesUploaded(),
        pending.stream().mapToLong(Drafts.Dirty::bytes).sum(),
        pending.size(),
        journal.view().tailEntries(),
        journal.view().isLive(),
        problems,
        writePath.lostAndFound().notices());
  }

  /**
   * Commits what is pending. If that fails it throws, and the spool keeps it for the next start.
   */
  @Override
  public void close() throws IOException {
    Spool spool = writePath.spool();
    try (chunks;
        spool;
        journal) {
      waits.stop();
      format.stop();
      writePath.gate().close();
      kernel.invalidator().stop();
      cache.stop();
      lifecycle.stop();
      coherence.readLeases().stop();
      writePath.writeBack().stop();
      if (lifecycle.isLive()) {
        commitAndTidy();
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while closing the volume");
    } finally {
      delegated.batches.stop();
      coherence.presence().stop();
      gcParticipant.stop();
    }
  }

  ChunkStore chunks() {
    return chunks;
  }

  Journal journal() {
    return journal;
  }

  InodeNumbers numbers() {
    return numbers;
  }

  GcParticipant gcParticipant() {
    return gcParticipant;
  }

  private void commitAndTidy() throws IOException {
    if (!settings.readOnly()) {
      delegated.batches.commit();
      writePath.writeBack().commitAll();
      for (Drafts.Dirty unlinked : writePath.drafts().all()) {
        writePath.drafts().discard(unlinked);
      }
    }
    try {
      commitPending();
      journal.tidy();
      lifecycle.save();
    } catch (IOException e) {
      LOG.info("Could not tidy up, but the journal has everything: {}", ErrorMessages.describe(e));
    }
  }
}
