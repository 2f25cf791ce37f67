package sharkfs.vfs;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.ErrorMessages;
import sharkfs.common.IoTask;
import sharkfs.common.OutageException;
import sharkfs.common.Threads;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.FileLocks;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.cluster.Presence;
import sharkfs.vfs.cluster.SpoolHandover;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.config.NodeIdHistory;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.delegation.DelegatedDirectories;
import sharkfs.vfs.gc.GcParticipant;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.ops.InodeResolver;
import sharkfs.vfs.spool.Spool;
import sharkfs.vfs.spool.SpoolRecord;
import sharkfs.vfs.spool.StoredRecord;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.SpoolReplay;
import sharkfs.vfs.write.WriteBack;
import sharkfs.vfs.write.WriteGate;
import sharkfs.vfs.write.WritePath;

/** Takes a node from its saved state to a live one, and runs its background tasks. */
final class VolumeLifecycle {
  private static final Logger LOG = LoggerFactory.getLogger(VolumeLifecycle.class);
  private static final long TICK_MILLIS = 100;
  private static final long SAVE_MILLIS = 5000;

  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final Spool spool;
  private final Drafts drafts;
  private final WriteBack writeBack;
  private final WriteGate gate;
  private final NodeSettings settings;
  private final Journal journal;
  private final Leases leases;
  private final FileLocks locks;
  private final Presence presence;
  private final IoTask confirmPresence;
  private final Callbacks callbacks;
  private final DelegatedDirectories delegated;
  private final InodeResolver resolver;
  private final GcParticipant gcParticipant;
  private final CurrentFormat format;

  /** A thread for each task, since some of them wait out an outage. */
  private final ScheduledExecutorService threads =
      Executors.newScheduledThreadPool(5, Threads.named("volume-tasks"));

  private final NodeIdHistory ids;
  private final SpoolHandover handover;
  private @Nullable Map<Long, List<StoredRecord>> spooled;
  private boolean recovered;
  private boolean notedSharedId;
  private volatile boolean live;
  private @Nullable CatalogView saved;
  private @Nullable VolumeConfig savedConfig;

  VolumeLifecycle(
      KernelState kernel,
      WritePath writePath,
      Coherence coherence,
      DelegatedDirectories delegated,
      InodeResolver resolver,
      GcParticipant gcParticipant,
      ZooKeeperClient zooKeeper,
      CurrentFormat format) {
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    spool = writePath.spool();
    drafts = writePath.drafts();
    writeBack = writePath.writeBack();
    gate = writePath.gate();
    settings = coherence.settings();
    journal = coherence.journal();
    leases = coherence.leases();
    locks = coherence.locks();
    presence = coherence.presence();
    confirmPresence = coherence::confirmPresence;
    callbacks = coherence.callbacks();
    this.delegated = delegated;
    this.resolver = resolver;
    this.gcParticipant = gcParticipant;
    this.format = format;
    format.onUpgrade(this::takeReadLeases);
    ids = new NodeIdHistory(settings.state());
    handover = new SpoolHandover(zooKeeper, journal, settings.id(), leases.own());
  }

  /**
   * A saved view may lack files that the spool has changes to, and so may a frozen volume, so this
   * waits for a live one.
   */
  synchronized void recover() throws IOException {
    boolean readOnly = settings.readOnly();
    if (!recovered && journal.view().isLive() && (readOnly || journal.refusal() == null)) {
      Map<Long, List<StoredRecord>> records = spooled == null ? spool.recover() : spooled;
      spooled = records;
      if (!replayChanges(records)) {
        return;
      }
      List<Long> self = ids.former();
      if (!self.isEmpty() && !readOnly && !handOver(records.keySet(), self)) {
        return;
      }
      self.add(settings.id());
      // Even a read-only mount shows what the spool holds, since that has been acknowledged.
      List<Long> obsolete = SpoolReplay.run(records, journal.view(), drafts, self);
      if (!readOnly) {
        obsolete.forEach(inode -> spool.release(inode, Long.MAX_VALUE));
      }
      spooled = null;
      recovered = true;
      for (Drafts.Dirty file : drafts.all()) {
        leases.adopt(file.inode, false);
        kernelInodes.invalidate(file.inode, 0);
      }
      gate.open();
    }
  }

  /** Before the drafts, whose files these may make. Returns false if that must wait. */
  private boolean replayChanges(Map<Long, List<StoredRecord>> records) {
    List<StoredRecord> changes = records.get(SpoolRecord.NO_INODE);
    if (changes != null && settings.readOnly()) {
      LOG.warn("The spool may have changes of names, which only a writable mount will show");
    } else if (changes != null) {
      try {
        delegated.replay.recover(changes);
      } catch (IOException e) {
        LOG.warn("Cannot replay the spool yet: {}", ErrorMessages.describe(e));
        return false;
      }
    }
    records.remove(SpoolRecord.NO_INODE);
    return true;
  }

  private boolean handOver(Set<Long> files, List<Long> formerIds) {
    try {
      handover.run(files, formerIds);
      ids.forgetFormer();
      return true;
    } catch (IOException e) {
      LOG.debug("The spool cannot be replayed yet", e);
      return false;
    }
  }

  void start() {
    journal.follow(settings.readOnly());
    gcParticipant.start();
    attempt(this::goLive);
    every(TICK_MILLIS, this::maintainKernelState);
    every(TICK_MILLIS, kernelInodes::copyRetained);
    every(TICK_MILLIS, this::maintainClusterState);
    every(TICK_MILLIS, callbacks::maintain);
    every(SAVE_MILLIS, this::save);
  }

  boolean isLive() {
    return live;
  }

  void stop() throws InterruptedException {
    threads.shutdown();
    if (!threads.awaitTermination(1, TimeUnit.MINUTES)) {
      LOG.warn("Closing while a background task is still under way");
    }
  }

  void save() throws IOException {
    CatalogView view = journal.view();
    VolumeConfig config = format.config();
    if (settings.sharing() != SharingMode.ALONE
        && view.isLive()
        && !(view.equals(saved) && config.equals(savedConfig))) {
      new SavedState(config, view.toBytes()).write(settings.state());
      saved = view;
      savedConfig = config;
    }
  }

  private synchronized void goLive() throws IOException {
    recover();
    if (live || !recovered) {
      return;
    }
    if (settings.tracksOpenFiles()) {
      callbacks.readLeases.withdrawFormer();
      presence.start();
      callbacks.readLeases.start();
    }
    live = true;
    if (!settings.readOnly()) {
      attempt(this::reclaimLeases);
      attempt(delegated.own::releaseAll);
      attempt(writeBack::commitAll);
      writeBack.start();
      delegated.batches.start();
    }
  }

  private void reclaimLeases() throws IOException {
    if (journal.refusal() == null) {
      leases.reclaim(confirmPresence);
    }
  }

  private void takeReadLeases() throws IOException {
    callbacks.readLeases.noteUpgrade();
    if (callbacks.readLeases.isActive() && !callbacks.readLeases.confirm()) {
      throw new OutageException("the node has no read leases yet");
    }
  }

  private void maintainKernelState() {
    callbacks.readLeases.tick();
    invalidator.retry(kernelInodes::isReferenced);
    resolver.forgetUnreferenced();
  }

  private void maintainClusterState() throws IOException {
    if (!notedSharedId && journal.sharesItsId()) {
      ids.noteShared(settings.id());
      notedSharedId = true;
    }
    goLive();
    if (live && settings.tracksOpenFiles()) {
      locks.repairZnodes();
      reclaimLeases();
      leases.releases().releaseIdle();
      delegated.own.releaseIdle();
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The tasks end with the executor.
  private void every(long millis, IoTask task) {
    threads.scheduleWithFixedDelay(() -> attempt(task), 0, millis, TimeUnit.MILLISECONDS);
  }

  private static void attempt(IoTask task) {
    try {
      task.run();
    } catch (IOException e) {
      LOG.debug("A background task will have to wait", e);
    } catch (RuntimeException e) {
      LOG.error("A background task failed", e);
    }
  }
}
