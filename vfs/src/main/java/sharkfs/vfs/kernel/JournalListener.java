package sharkfs.vfs.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.pack.ChunkCollectedException;
import sharkfs.vfs.snapshot.Snapshot;

/**
 * Works out what the journal's changes mean for the inodes that the kernel refers to, and has it
 * drop what it still caches of them. After a callback there is seldom anything left.
 */
public final class JournalListener implements Journal.Listener {
  private static final Logger LOG = LoggerFactory.getLogger(JournalListener.class);

  /** What the listener needs to know of the node's leases. None of it may block. */
  public interface LeaseState {
    /** Whether a node is another, and has been calling this one back before its changes. */
    boolean isCalledBackBy(long node);

    boolean isForeign(Inode inode);

    /** Another node has changed an inode's row, or with null has deleted it. */
    void changed(long number, @Nullable Inode inode);
  }

  private final KernelInodes kernelInodes;
  private final InodeFlags flags;
  private final SnapshotDirectory snapshots;
  private final Invalidator invalidator;
  private final LeaseState leases;
  private final boolean reportsOpens;

  public JournalListener(
      KernelInodes kernelInodes,
      SnapshotDirectory snapshots,
      Invalidator invalidator,
      LeaseState leases,
      boolean reportsOpens) {
    this.kernelInodes = kernelInodes;
    flags = kernelInodes.flags;
    this.snapshots = snapshots;
    this.invalidator = invalidator;
    this.leases = leases;
    this.reportsOpens = reportsOpens;
  }

  @Override
  public void apply(CatalogView before, List<Edit> edits, boolean external, Runnable publish) {
    boolean calledBack = !edits.isEmpty() && leases.isCalledBackBy(Journal.authorOf(edits));
    applyToInodes(before, edits, external, calledBack, publish);
    for (Edit edit : edits) {
      if (Snapshot.isKey(edit.key())) {
        snapshots.changed(edit.key().rest());
      }
    }
  }

  @Override
  public void applyDeferred(CatalogView before, List<Edit> edits, Runnable publish) {
    applyToInodes(before, edits, false, false, publish);
  }

  @Override
  public void jump(CatalogView before, CatalogView after, Runnable publish) throws IOException {
    try {
      jumpInodes(before, after, false, publish);
    } catch (IOException e) {
      if (!ChunkCollectedException.caused(e)) {
        throw e;
      }
      LOG.info("The state that this node last saw has been collected; dropping all that it cached");
      jumpInodes(
          before.through(before.tree().pages().overlookingCollected()), after, true, publish);
      invalidator.invalidateAllNames();
    }
    snapshots.changed(null);
    for (Snapshot visited : snapshots.visited()) {
      if (!isKnownToBeIn(after, visited)) {
        snapshots.changed(visited.name().getBytes(UTF_8));
      }
    }
  }

  private static boolean isKnownToBeIn(CatalogView view, Snapshot snapshot) {
    try {
      return snapshot.isIn(view);
    } catch (IOException e) {
      return false;
    }
  }

  /** If {@code hasGaps}, rows are missing from {@code before}, and every inode may have changed. */
  private void jumpInodes(CatalogView before, CatalogView after, boolean hasGaps, Runnable publish)
      throws IOException {
    // Once to fetch the pages, which may take long, and once more with lookups held back.
    before.changesUntil(after, this::hasReferencesIn, edit -> {});
    kernelInodes.excludingLookups(
        () -> {
          List<Edit> edits = new ArrayList<>();
          before.changesUntil(
              after,
              this::hasReferencesIn,
              edit -> {
                if (affectsKernel(edit) && !(hasGaps && edit.key().kind() == CatalogKeys.INODE)) {
                  edits.add(edit);
                }
              });
          for (long inode = hasGaps ? kernelInodes.nextReferenced(0) : -1;
              inode >= 0;
              inode = kernelInodes.nextReferenced(inode + 1)) {
            byte[] row = after.get(CatalogKeys.inode(inode));
            if (row != null || kernelInodes.retained(inode) == null) {
              edits.add(new Edit(CatalogKeys.inode(inode), row));
            }
          }
          edits.sort(Comparator.comparing(Edit::key));
          applyToInodes(before, edits, true, false, publish);
          return edits;
        });
  }

  private void applyToInodes(
      CatalogView before,
      List<Edit> edits,
      boolean external,
      boolean calledBack,
      Runnable publish) {
    List<Runnable> later = new ArrayList<>();
    synchronized (kernelInodes) {
      boolean movesDirectories = external && noteMovedDirectories(edits, calledBack);
      for (Edit edit : edits) {
        long inode = edit.key().group();
        int kind = edit.key().kind();
        if (!affectsKernel(edit) || (!external && kind != CatalogKeys.INODE)) {
          continue;
        }
        if (kind == CatalogKeys.INODE) {
          noteInode(before, inode, edit.value(), external, calledBack, later);
        } else if (kind == CatalogKeys.NAME) {
          boolean mayStay = calledBack && !(movesDirectories && edit.value() == null);
          later.add(() -> dropName(inode, new Name(edit.key().rest()), mayStay));
        } else if (edit.value() == null && !calledBack) {
          flags.set(inode, Flag.MOVED);
          flags.set(inode, Flag.EVER_MOVED);
        }
      }
      publish.run();
      later.forEach(Runnable::run);
      if (movesDirectories) {
        kernelInodes.moved.start();
      }
    }
  }

  /** An inode's row comes before those of its links. */
  private boolean noteMovedDirectories(List<Edit> edits, boolean calledBack) {
    boolean any = false;
    Edit row = null;
    for (Edit edit : edits) {
      Key key = edit.key();
      if (key.kind() == CatalogKeys.INODE) {
        row = edit;
      } else if (key.kind() == CatalogKeys.LINK && edit.value() != null && affectsKernel(edit)) {
        byte[] bytes = row == null || row.key().group() != key.group() ? null : row.value();
        Inode inode = bytes == null ? null : decode(key.group(), bytes);
        if (inode != null && inode.isDirectory()) {
          kernelInodes.moved.add(inode.number, inode.parent, calledBack);
          any = true;
        }
      }
    }
    return any;
  }

  private boolean hasReferencesIn(Key from, @Nullable Key to) {
    long next = from.group() < 0 ? -1 : kernelInodes.nextReferenced(from.group());
    return next >= 0 && (to == null || Long.compareUnsigned(next, to.group()) <= 0);
  }

  private boolean affectsKernel(Edit edit) {
    Key key = edit.key();
    return key.group() > 0
        && kernelInodes.hasAnyIncarnation(key.group())
        && (key.kind() == CatalogKeys.INODE
            || key.kind() == CatalogKeys.LINK
            || (key.kind() == CatalogKeys.NAME
                && kernelInodes.mayHaveName(key.group(), new Name(key.rest()))));
  }

  /** After a callback, the kernel may have the name's new meaning already, and be using it. */
  private void dropName(long parent, Name name, boolean mayStay) {
    if (!mayStay) {
      invalidator.invalidateName(parent, name);
    } else if (invalidator.canExpireNames()) {
      invalidator.recheckName(parent, name);
    }
  }

  private void noteInode(
      CatalogView before,
      long number,
      byte @Nullable [] row,
      boolean external,
      boolean calledBack,
      List<Runnable> later) {
    Inode inode = row == null ? null : decode(number, row);
    if (row == null) {
      kernelInodes.retainDeleted(number, before);
    } else if (inode != null && kernelInodes.retained(number) != null) {
      later.add(() -> kernelInodes.dropRetained(number));
      if (inode.links > 0) {
        kernelInodes.revive(inode);
      }
    }
    if (inode != null && inode.isRegular()) {
      noteContent(before, inode, external, calledBack, later);
    }
    if (external || (inode != null && leases.isForeign(inode))) {
      leases.changed(number, inode);
      later.add(() -> dropAttributes(number, inode));
    }
  }

  private void noteContent(
      CatalogView before, Inode file, boolean external, boolean calledBack, List<Runnable> later) {
    boolean rewritten = kernelInodes.noteRewrites(file);
    boolean newToWriters = kernelInodes.noteVersion(file);
    if (!external) {
      return;
    }
    if (rewritten && kernelInodes.freeze(file, before)) {
      later.add(() -> invalidator.invalidateNamesOf(file.number, false));
    } else if (file.lease != 0 && !calledBack && keepsItsBytes(file)) {
      // So that the next access is a lookup, which can give a new incarnation.
      later.add(() -> invalidator.invalidateNamesOf(file.number, true));
    }
    if (rewritten) {
      flags.take(file.number, Flag.CLASSIFIED);
      flags.take(file.number, Flag.PROGRAM);
    }
    // When a file has only grown, the kernel drops its pages as it learns the size.
    if (rewritten || newToWriters) {
      later.add(() -> dropPages(file.number));
    }
  }

  private boolean keepsItsBytes(Inode file) {
    return kernelInodes.incarnations(file.number).stream()
        .anyMatch(
            kernelId ->
                kernelInodes.frozen(kernelId) == null
                    && kernelInodes.keepsItsBytes(kernelId, file));
  }

  private void dropPages(long number) {
    if (!flags.take(number, Flag.PAGES)) {
      return;
    } else if (reportsOpens && !kernelInodes.isOpen(number)) {
      flags.set(number, Flag.STALE_PAGES);
      return;
    }
    for (long kernelId : kernelInodes.incarnations(number)) {
      if (kernelInodes.frozen(kernelId) == null) {
        invalidator.invalidate(kernelId, true);
      }
    }
  }

  private void dropAttributes(long number, @Nullable Inode inode) {
    if (inode != null && inode.isRegular()) {
      kernelInodes.incarnations(number).forEach(kernelInodes.uncached::change);
    }
    boolean listing = inode != null && inode.isDirectory() && flags.take(number, Flag.PAGES);
    if (flags.take(number, Flag.ATTRIBUTES) || listing) {
      kernelInodes.invalidate(number, 0, listing);
    }
  }

  /** A row that cannot be decoded fails whoever reads it, which is soon enough. */
  private static @Nullable Inode decode(long number, byte[] row) {
    try {
      return Inode.decode(number, row);
    } catch (FormatException e) {
      return null;
    }
  }
}
