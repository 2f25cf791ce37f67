package sharkfs.vfs.ops;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.api.Restarts;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.delegation.Change;
import sharkfs.vfs.delegation.Changes;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.RetainedInode;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.ops.InodeResolver.Use;
import sharkfs.vfs.write.DraftCommitter;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.WriteGate;
import sharkfs.vfs.write.WritePath;

/** The calls that make, move and remove names. */
final class NameChanges {
  private static final Logger LOG = LoggerFactory.getLogger(NameChanges.class);

  /** The refusals that another node's change can make wrong. */
  private static final Set<Errno> OF_THE_VIEW =
      EnumSet.of(
          Errno.ENOENT,
          Errno.EEXIST,
          Errno.ENOTEMPTY,
          Errno.ENOTDIR,
          Errno.EISDIR,
          Errno.EINVAL,
          Errno.EMLINK);

  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final Drafts drafts;
  private final DraftCommitter committer;
  private final WriteGate gate;
  private final Coherence coherence;
  private final NodeSettings settings;
  private final Journal journal;
  private final Leases leases;
  private final ReadLeases readLeases;
  private final InodeNumbers numbers;
  private final Lookups lookups;
  private final Changes changes;

  NameChanges(
      KernelState kernel,
      WritePath writePath,
      Coherence coherence,
      InodeNumbers numbers,
      Lookups lookups,
      Changes changes) {
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    drafts = writePath.drafts();
    committer = writePath.committer();
    gate = writePath.gate();
    this.coherence = coherence;
    settings = coherence.settings();
    journal = coherence.journal();
    leases = coherence.leases();
    readLeases = coherence.readLeases();
    this.numbers = numbers;
    this.lookups = lookups;
    this.changes = changes;
  }

  long reserve() throws IOException {
    long number =
        gate.pass(
            () -> {
              coherence.confirmPresence();
              return numbers.next();
            });
    kernelInodes.retain(number);
    return number;
  }

  Attributes create(long number, long parent, Name name, NewFile file) throws IOException {
    int type = file.mode() & Mode.TYPE;
    long lease = type == Mode.REGULAR ? leases.own() : 0;
    Change create = new Change.Create(parent, name, number, file, Inode.firstVersion());
    Changes.Plan plan = (catalog, now) -> create;
    withReference(
        number,
        () -> {
          if (type == Mode.DIRECTORY) {
            readLeases.coverNewDirectory(number);
          }
          kernelInodes.noteName(parent, name);
          if (lease == 0) {
            return make(plan);
          }
          return drafts.writing.with(
              number,
              () -> {
                // First, since another node can ask for the file as soon as it is committed.
                leases.adopt(number, true);
                return make(plan);
              });
        });
    return lookups.entry(number, parent, name, Use.CACHE);
  }

  Attributes link(long kernelId, long parent, Name name) throws IOException {
    SnapshotDirectory.requireLive(parent, name);
    if (SnapshotDirectory.owns(kernelId)) {
      throw Errno.EXDEV.exception();
    }
    long inode = InodeIncarnations.inodeOf(kernelId);
    kernelInodes.retain(kernelId);
    kernelInodes.noteName(parent, name);
    withReference(kernelId, () -> make((catalog, now) -> new Change.Link(inode, parent, name)));
    Attributes linked = lookups.entry(kernelId, parent, name, Use.UNGUARDED);
    if (kernelInodes.frozen(kernelId) != null) {
      invalidator.invalidateName(parent, name);
    }
    return linked;
  }

  void remove(long parent, Name name, boolean directory) throws IOException {
    SnapshotDirectory.requireLive(parent, name);
    Runnable afterwards = beforeUnlinking(parent, name);
    make((catalog, now) -> new Change.Remove(Change.Entry.find(catalog, parent, name), directory));
    afterwards.run();
  }

  void rename(long fromParent, Name fromName, long toParent, Name toName, RenameMode mode)
      throws IOException {
    SnapshotDirectory.requireLive(fromParent, fromName);
    SnapshotDirectory.requireLive(toParent, toName);
    kernelInodes.noteName(toParent, toName);
    Runnable afterwards = mode == RenameMode.REPLACE ? beforeUnlinking(toParent, toName) : () -> {};
    Set<Long> committed = new HashSet<>();
    List<DirectoryEntry> moved = new ArrayList<>();
    List<Long> dirty = new ArrayList<>();
    Changes.Plan plan =
        (catalog, now) -> {
          DirectoryEntry target = Directories.find(catalog, toParent, toName);
          moved.clear();
          moved.add(Directories.require(catalog, fromParent, fromName));
          if (target != null && mode == RenameMode.EXCHANGE) {
            moved.add(target);
          }
          dirty.clear();
          moved.stream()
              .map(DirectoryEntry::inode)
              .filter(inode -> target != null && mode != RenameMode.NO_REPLACE)
              .filter(inode -> !committed.contains(inode) && drafts.find(inode) != null)
              .forEach(dirty::add);
          return dirty.isEmpty()
              ? new Change.Rename(
                  Change.Entry.find(catalog, fromParent, fromName),
                  Change.Entry.find(catalog, toParent, toName),
                  mode)
              : null;
        };
    readLeases.coverDirectory(toParent);
    while (!make(plan)) {
      for (long inode : dirty) {
        committer.commit(inode);
        committed.add(inode);
      }
    }
    afterwards.run();
    kernelInodes.missingNames.remove(toParent, toName);
    follow(moved.get(0), fromParent, toParent, toName);
    if (moved.size() > 1) {
      follow(moved.get(1), toParent, fromParent, fromName);
    }
  }

  /** The kernel is about to move the name that it has cached. */
  private void follow(DirectoryEntry entry, long fromParent, long toParent, Name toName) {
    invalidator.moved(entry, fromParent, toParent, toName);
    if (entry.isDirectory() && fromParent != toParent) {
      invalidator.dropPagesNow(entry.inode()); // Its cached listing has the old "..".
    }
  }

  /** Prepares for a file to lose a name, and returns what is to be done when it has. */
  private Runnable beforeUnlinking(long parent, Name name) throws IOException {
    DirectoryEntry entry =
        settings.tracksOpenFiles() ? Directories.find(journal.view(), parent, name) : null;
    if (entry == null || entry.isDirectory()) {
      return () -> {};
    }
    long inode = entry.inode();
    boolean unseen = leases.held().isUnseen(inode);
    if (!unseen && kernelInodes.isOpen(inode)) {
      readLeases.coverOpenFile(inode);
    }
    if (!unseen && !coherence.callbacks().guard.isEnabled()) {
      commitForReaders(inode);
    }
    return () -> {
      RetainedInode retained = kernelInodes.retained(inode);
      if (retained != null && unseen) {
        retained.markPrivate();
      } else if (retained == null) {
        // Its other names may be in directories for which this node is not called back.
        kernelInodes.incarnations(inode).forEach(invalidator::dropAttributesNow);
      }
    };
  }

  /** Format 1 has no orphans, and other nodes may have the file open. Deleting must still work. */
  private void commitForReaders(long inode) {
    try {
      committer.commit(inode);
    } catch (IOException e) {
      LOG.debug("The last writes to a file are deleted with it", e);
    }
  }

  /** Gives up the caller's reference to the inode if the work fails. */
  private void withReference(long kernelId, InodeLocks.Work<Boolean> work) throws IOException {
    try {
      work.run();
    } catch (IOException | RuntimeException e) {
      kernelInodes.forget(kernelId, 1);
      throw e;
    }
  }

  /** A refusal commits nothing, and so does not find out by itself that the view is old. */
  @CanIgnoreReturnValue
  private boolean make(Changes.Plan plan) throws IOException {
    readLeases.awaitConfirmation();
    if (readLeases.wereJustRestored() && Restarts.current().mayRestart()) {
      throw Errno.ESTALE.exception(); // The path may lead elsewhere by now.
    }
    CatalogView view = journal.view();
    try {
      return gate.pass(() -> changes.make(plan));
    } catch (FsException e) {
      if (settings.tracksOpenFiles() && OF_THE_VIEW.contains(e.errno())) {
        readLeases.catchUp();
        if (!view.equals(journal.view())) {
          return gate.pass(() -> changes.make(plan));
        }
      }
      throw e;
    }
  }
}
