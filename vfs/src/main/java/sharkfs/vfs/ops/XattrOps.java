package sharkfs.vfs.ops;

import java.io.IOException;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.delegation.Change;
import sharkfs.vfs.delegation.Changes;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.inode.Xattrs;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.WriteGate;
import sharkfs.vfs.write.WritePath;

/** The calls on extended attributes. */
public final class XattrOps {
  private static final int CREATE = 1;
  private static final int REPLACE = 2;

  private final InodeResolver resolver;
  private final WriteGate gate;
  private final Changes changes;
  private final Drafts drafts;
  private final Coherence coherence;

  public XattrOps(
      InodeResolver resolver, WritePath writePath, Coherence coherence, Changes changes) {

    this.resolver = resolver;
    gate = writePath.gate();
    drafts = writePath.drafts();
    this.coherence = coherence;
    this.changes = changes;
  }

  public byte[] get(long kernelId, byte[] name) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    byte[] value = Xattrs.find(currentCatalogOf(kernelId), inode, name);
    if (value == null) {
      throw Errno.ENODATA.exception();
    }
    return value;
  }

  /** The names, each followed by NUL. Those under {@code trusted.} are for the privileged. */
  public byte[] list(long kernelId, boolean privileged) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    Encoder list = new Encoder();
    for (byte[] name : Xattrs.names(currentCatalogOf(kernelId), inode)) {
      if (privileged || !Xattrs.isTrusted(name)) {
        list.raw(name).u8(0);
      }
    }
    return list.toBytes();
  }

  /** The flags are those of {@code setxattr}. */
  public void set(long kernelId, byte[] name, byte[] value, int flags) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    change(
        kernelId,
        name,
        (catalog, now) -> {
          boolean exists = Xattrs.find(catalog, Inode.load(catalog, inode).number, name) != null;
          if ((flags & (exists ? CREATE : REPLACE)) != 0) {
            throw (exists ? Errno.EEXIST : Errno.ENODATA).exception();
          }
          return new Change.SetXattr(inode, name, value);
        });
  }

  public void remove(long kernelId, byte[] name) throws IOException {
    change(
        kernelId,
        name,
        (catalog, now) -> new Change.SetXattr(InodeIncarnations.inodeOf(kernelId), name, null));
  }

  private CatalogReader currentCatalogOf(long kernelId) throws IOException {
    if (coherence.readLeases().isActive() && !SnapshotDirectory.owns(kernelId)) {
      resolver.refresh(kernelId);
    }
    return resolver.catalogOf(kernelId);
  }

  private void change(long kernelId, byte[] name, Changes.Plan plan) throws IOException {
    SnapshotDirectory.requireLive(kernelId);
    Xattrs.checkName(name);
    resolver.requireCurrentPath(kernelId);

    long number = InodeIncarnations.inodeOf(kernelId);
    // A refusal commits nothing, and so would not find out that the view is old.
    if (resolver.refresh(kernelId).links > 0) {
      gate.pass(() -> changes.makeTo(number, plan));
      return;
    }
    InodeLocks.Work<Boolean> shared =
        () -> {
          coherence.leases().acquireIfUsedElsewhere(number, coherence::confirmPresence);
          return changes.makeTo(number, plan);
        };
    gate.pass(() -> drafts.writing.with(number, shared));
  }
}
