package sharkfs.vfs;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.gc.GcParticipant;
import sharkfs.vfs.gc.GcRoots;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.RetainedInode;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.manifest.ManifestPage;
import sharkfs.vfs.pack.ChunkCollectedException;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.write.Drafts;

/** Tells collections what this node still uses of states that are no longer the volume's. */
final class NodeGcRoots implements GcParticipant.RootSource {
  private static final long DROP_MILLIS = 200;

  private final Journal journal;
  private final Drafts drafts;
  private final KernelInodes kernelInodes;
  private final Invalidator invalidator;
  private final SnapshotDirectory snapshots;

  NodeGcRoots(
      Journal journal,
      Drafts drafts,
      KernelInodes kernelInodes,
      Invalidator invalidator,
      SnapshotDirectory snapshots) {
    this.journal = journal;
    this.drafts = drafts;
    this.kernelInodes = kernelInodes;
    this.invalidator = invalidator;
    this.snapshots = snapshots;
  }

  @Override
  public void catchUp() throws IOException {
    journal.syncCommitted();
    dropLastNames();
  }

  /** A name that has only expired keeps its inode in the kernel, and so its content here. */
  private void dropLastNames() throws IOException {
    boolean any = false;
    for (RetainedInode retained : kernelInodes.retainedAndFrozen()) {
      try {
        for (Directories.Link link : retained.lastNames()) {
          Name name = link.entry().name();
          DirectoryEntry now = Directories.find(journal.view(), link.directory(), name);
          if (now == null || kernelInodes.incarnations(now.inode()).isEmpty()) {
            invalidator.invalidateName(link.directory(), name);
            any = true;
          }
        }
      } catch (IOException e) {
        throwUnlessLost(e);
      }
    }
    if (any) {
      invalidator.awaitPending(DROP_MILLIS, TimeUnit.MILLISECONDS);
    }
  }

  /**
   * Drafts first, since committing a deleted file's draft moves its content to the retained inode.
   */
  @Override
  public void addRoots(GcRoots roots) throws IOException {
    for (CatalogView view : List.of(journal.view(), journal.committed())) {
      ChunkRef tree = view.tree().root();
      if (tree != null) {
        roots.trees().add(tree);
      }
    }
    snapshots.visited().forEach(snapshot -> roots.snapshots().add(snapshot.root()));
    drafts.all().forEach(file -> add(file.draft().base(), roots));
    for (RetainedInode retained : kernelInodes.retainedAndFrozen()) {
      try {
        add(retained.content(), roots);
      } catch (IOException e) {
        throwUnlessLost(e);
      }
    }
  }

  /** A retained inode may have been collected while this node was offline. */
  private static void throwUnlessLost(IOException e) throws IOException {
    if (!(e instanceof FsException) && !ChunkCollectedException.caused(e)) {
      throw e;
    }
  }

  private static void add(Content content, GcRoots roots) {
    if (content instanceof ManifestPage) {
      roots.contents().add(content);
    }
  }
}
