package sharkfs.vfs.ops;

import java.io.IOException;
import java.time.Clock;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.inode.Xattrs;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.write.Drafts;
import sharkfs.vfs.write.WriteGate;
import sharkfs.vfs.write.WritePath;

/** The calls on extended attributes. */
public final class XattrOps {
  private static final int CREATE = 1;
  private static final int REPLACE = 2;

  private final InodeStore inodes;
  private final InodeResolver resolver;
  private final WriteGate gate;
  private final Clock clock;
  private final Drafts drafts;
  private final Coherence coherence;

  public XattrOps(
      InodeStore inodes, InodeResolver resolver, WritePath writePath, Coherence coherence) {
    this.inodes = inodes;
    this.resolver = resolver;
    gate = writePath.gate();
    drafts = writePath.drafts();
    this.coherence = coherence;
    clock = coherence.settings().clock();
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
    change(
        kernelId,
        transaction -> {
          boolean exists =
              Xattrs.find(transaction, InodeIncarnations.inodeOf(kernelId), name) != null;
          if ((flags & (exists ? CREATE : REPLACE)) != 0) {
            throw (exists ? Errno.EEXIST : Errno.ENODATA).exception();
          }
          Xattrs.set(transaction, InodeIncarnations.inodeOf(kernelId), name, value);
          return true;
        });
  }

  public void remove(long kernelId, byte[] name) throws IOException {
    change(
        kernelId,
        transaction -> Xattrs.remove(transaction, InodeIncarnations.inodeOf(kernelId), name));
  }

  private CatalogReader currentCatalogOf(long kernelId) throws IOException {
    if (coherence.readLeases().isActive() && !SnapshotDirectory.owns(kernelId)) {
      resolver.refresh(kernelId);
    }
    return resolver.catalogOf(kernelId);
  }

  /** The body returns whether it found its attribute. */
  private void change(long kernelId, Transaction.Body<Boolean> body) throws IOException {
    SnapshotDirectory.requireLive(kernelId);
    resolver.requireCurrentPath(kernelId);
    Transaction.Body<Inode> stamped =
        transaction -> {
          Inode inode = Inode.load(transaction, InodeIncarnations.inodeOf(kernelId));
          if (!body.run(transaction)) {
            throw Errno.ENODATA.exception();
          }
          inode.ctime = clock.instant();
          inode.save(transaction);
          return inode;
        };
    long number = InodeIncarnations.inodeOf(kernelId);
    // A refusal commits nothing, and so would not find out that the view is old.
    if (resolver.refresh(kernelId).links > 0) {
      gate.pass(() -> inodes.update(number, stamped));
      return;
    }
    InodeLocks.Work<Inode> shared =
        () -> {
          coherence.leases().acquireIfUsedElsewhere(number, coherence::confirmPresence);
          return inodes.update(number, stamped);
        };
    gate.pass(() -> drafts.writing.with(number, shared));
  }
}
