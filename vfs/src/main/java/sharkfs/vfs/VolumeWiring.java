package sharkfs.vfs;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.OutageWaits;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.admin.CacheControl;
import sharkfs.vfs.callback.Callback;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.FileLocks;
import sharkfs.vfs.cluster.HeldLeases;
import sharkfs.vfs.cluster.LeaseListener;
import sharkfs.vfs.cluster.LeaseRecall;
import sharkfs.vfs.cluster.LeaseRecalls;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.cluster.LockZnodes;
import sharkfs.vfs.cluster.Presence;
import sharkfs.vfs.cluster.SharedMappings;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.OpenFilesMode;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.delegation.DelegatedDirectories;
import sharkfs.vfs.gc.GcParticipant;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.JournalListener;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.manifest.ManifestReader;
import sharkfs.vfs.ops.DiskUsage;
import sharkfs.vfs.ops.FileIo;
import sharkfs.vfs.ops.InodeResolver;
import sharkfs.vfs.ops.PageCacheGate;
import sharkfs.vfs.ops.RangeCopier;
import sharkfs.vfs.ops.Vfs;
import sharkfs.vfs.ops.XattrOps;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.read.DraftReader;
import sharkfs.vfs.read.ProgramDetector;
import sharkfs.vfs.read.ReadAhead;
import sharkfs.vfs.spool.Spool;
import sharkfs.vfs.write.DraftCommitter;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.LostAndFound;
import sharkfs.vfs.write.MappedFiles;
import sharkfs.vfs.write.WriteBack;
import sharkfs.vfs.write.WriteGate;
import sharkfs.vfs.write.WritePath;

/**
 * Constructs the components of an open volume, each from those that come before it. Only {@link
 * Volume} sees this class: a component is given what it uses, and no way to reach the rest.
 */
final class VolumeWiring {
  final CurrentFormat format;
  final OutageWaits waits;
  final ManifestReader manifests;
  final GcParticipant gcParticipant;
  final Journal journal;
  final InodeNumbers numbers;
  final KernelState kernel;
  final WritePath writePath;
  final Coherence coherence;
  final DelegatedDirectories delegated;
  final InodeResolver resolver;
  final Vfs vfs;
  final CacheControl cache;

  /** Opens the spool and the journal, which the caller must close. */
  VolumeWiring(
      ZooKeeperClient zooKeeper,
      VolumeConfig config,
      ValueStore values,
      ChunkStore chunks,
      NodeSettings settings,
      @Nullable SavedState saved)
      throws IOException {
    format = new CurrentFormat(zooKeeper, config);
    waits = new OutageWaits(zooKeeper, settings.timeout());
    manifests = new ManifestReader(chunks);
    Spool spool = new Spool(settings.state().resolve("spool"), settings.spoolBytes());
    Drafts drafts = new Drafts(spool);

    Invalidator invalidator = new Invalidator();
    KernelInodes kernelInodes =
        new KernelInodes(
            invalidator, inode -> drafts.find(inode) != null, keepPolicy(settings, format));
    HeldLeases held = new HeldLeases();
    LeaseListener leaseListener = new LeaseListener(held, settings.id());
    FileHandles handles = new FileHandles(kernelInodes);
    SnapshotDirectory snapshots =
        new SnapshotDirectory(this::view, invalidator, settings.sharing() != SharingMode.STRICT);
    byte[] savedView =
        saved == null || settings.sharing() == SharingMode.ALONE ? null : saved.view();
    gcParticipant =
        new GcParticipant(
            zooKeeper,
            settings.id(),
            chunks.intents(),
            savedView == null || zooKeeper.isConnected());
    journal =
        new Journal(
            zooKeeper,
            chunks,
            settings.id(),
            settings.tuning().journal(),
            new JournalListener(
                kernelInodes, snapshots, invalidator, leaseListener, settings.tracksOpenFiles()),
            savedView);
    InodeStore inodes = new InodeStore(journal, kernelInodes);
    kernel = new KernelState(invalidator, kernelInodes, handles, inodes, snapshots);
    numbers = new InodeNumbers(journal);

    DraftReader reader = new DraftReader(chunks, manifests);
    ReadAhead readAhead = new ReadAhead(chunks, manifests, this::view);

    LostAndFound lostAndFound = new LostAndFound(journal, numbers, settings.clock());
    DraftCommitter committer =
        new DraftCommitter(
            kernel, drafts, journal, chunks, manifests, reader, lostAndFound, settings);
    WriteBack writeBack =
        new WriteBack(
            drafts, spool, kernelInodes, committer, settings.tuning(), zooKeeper.timeout());
    WriteGate gate = new WriteGate(settings.readOnly(), journal::refusal);
    MappedFiles mapped = new MappedFiles(drafts, inodes, reader, invalidator);
    writePath = new WritePath(spool, drafts, committer, writeBack, gate, lostAndFound, mapped);

    ProgramDetector programs = new ProgramDetector(reader, kernelInodes.flags);
    Callbacks callbacks =
        new Callbacks(
            zooKeeper,
            journal,
            kernel,
            programs,
            held,
            format,
            settings,
            new LeaseRecalls(zooKeeper),
            this::confirmPresence);
    leaseListener.attach(callbacks);
    journal.guardWith(callbacks.guard);
    Leases leases =
        new Leases(journal, kernel, held, callbacks, writePath, waits, zooKeeper, settings);
    resolver =
        new InodeResolver(kernel, writePath, journal, leases, callbacks.readLeases, settings);
    SharedMappings mappings =
        new SharedMappings(
            mapped,
            kernel,
            journal,
            leases,
            callbacks.readLeases,
            new LeaseRecalls(zooKeeper),
            settings);
    FileLocks locks =
        new FileLocks(
            kernel,
            journal,
            committer,
            leases,
            mappings,
            new LockZnodes(zooKeeper),
            this::confirmPresence);
    Presence presence = new Presence(zooKeeper, settings.id(), holderOf(leases, locks, callbacks));
    coherence = new Coherence(settings, journal, leases, locks, mappings, presence, callbacks);
    delegated = new DelegatedDirectories(kernel, writePath, coherence, format);
    gcParticipant.show(format);
    gcParticipant.takeRootsFrom(
        new NodeGcRoots(journal, drafts, kernelInodes, invalidator, snapshots));

    XattrOps xattrs = new XattrOps(resolver, writePath, coherence, delegated.changes);
    RangeCopier copier = new RangeCopier(kernel, writePath, coherence, resolver, chunks, manifests);
    PageCacheGate pages = new PageCacheGate(kernel, drafts, coherence, programs);
    FileIo files =
        new FileIo(
            kernel,
            writePath,
            coherence,
            resolver,
            reader,
            readAhead,
            xattrs,
            copier,
            pages,
            delegated.changes);
    DiskUsage usage = new DiskUsage(journal, values, waits);
    vfs =
        new Vfs(
            kernel,
            writePath,
            coherence,
            resolver,
            numbers,
            delegated.changes,
            waits,
            files,
            xattrs,
            usage);
    cache =
        new CacheControl(
            chunks, journal, manifests, readAhead, invalidator, kernelInodes, settings.state());
  }

  /**
   * For {@link SnapshotDirectory}, which the journal's listener needs before there is a journal.
   */
  private CatalogView view() {
    return journal.view();
  }

  /** For {@link FileLocks}, which {@link Presence} needs before there is a presence. */
  private void confirmPresence() throws IOException {
    coherence.confirmPresence();
  }

  /**
   * A node that is alone sees only restores, and one that is not told of opens must assume them.
   */
  private static KernelInodes.KeepPolicy keepPolicy(NodeSettings settings, CurrentFormat format) {
    return (open, program) ->
        (open || !settings.tracksOpenFiles())
            && (program
                || settings.sharing() == SharingMode.ALONE
                || settings.openFiles() == OpenFilesMode.KEEP
                || (settings.openFiles() == OpenFilesMode.DEFAULT && !format.isAtLeast(2)));
  }

  private Presence.Holder holderOf(Leases leases, FileLocks locks, Callbacks callbacks) {
    return new Presence.Holder() {
      @Override
      public void answer(Callback callback) throws IOException {
        callbacks.receiver.answer(callback);
      }

      @Override
      public boolean answer(LeaseRecall recall) throws IOException {
        if (!recall.isOfDelegation()) {
          return leases.releases().answer(recall);
        }
        delegated.own.answer(recall.inode(), recall.kind() == LeaseRecall.Kind.DIRECTORY_TO_CHANGE);
        return true;
      }

      @Override
      public void sessionLost() {
        leases.markAllUnconfirmed();
        locks.sessionLost();
      }
    };
  }
}
