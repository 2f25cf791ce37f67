package sharkfs.mount.kernel;

import java.io.IOException;
import java.nio.ByteBuffer;
import sharkfs.vfs.Errno;
import sharkfs.vfs.Name;
import sharkfs.vfs.Vfs;

/** Routes each request to what serves it. */
final class Dispatcher {
  private static final int KEEP_CACHE = 1 << 1;
  private static final int BLOCK_BYTES = 4096;

  private final Vfs vfs;
  private final NameRequests names;
  private final FileRequests files;

  Dispatcher(Vfs vfs, Notifier notifier) {
    this.vfs = vfs;
    names = new NameRequests(vfs);
    files = new FileRequests(vfs, notifier);
  }

  void serve(Request request, Reply reply) throws IOException {
    long node = request.node();
    switch (request.opcode()) {
      case LOOKUP -> reply.entry(vfs.lookup(node, request.name()));
      case FORGET -> vfs.forget(node, request.u64());
      case BATCH_FORGET -> names.batchForget(request);
      case GETATTR -> reply.attributes(vfs.files().attributes(node));
      case SETATTR -> reply.attributes(files.setattr(request));
      case READLINK -> reply.out().put(vfs.readlink(node));
      case SYMLINK -> reply.entry(names.symlink(request));
      case MKNOD -> reply.entry(names.mknod(request));
      case MKDIR -> reply.entry(names.mkdir(request));
      case CREATE -> {
        reply.entry(names.create(request));
        reply.out().putLong(0).putInt(KEEP_CACHE).putInt(0);
      }
      case LINK -> reply.entry(vfs.link(request.u64(), node, request.name()));
      case UNLINK -> vfs.unlink(node, request.name());
      case RMDIR -> vfs.rmdir(node, request.name());
      case RENAME, RENAME2 -> names.rename(request);
      case READDIR, READDIRPLUS -> names.readdir(request, reply);
      case READ -> files.read(request, reply);
      case WRITE -> files.write(request, reply);
      case FALLOCATE -> files.fallocate(request);
      case LSEEK -> files.lseek(request, reply);
      case FSYNC -> vfs.files().fsync(node);
      case SETXATTR -> files.setxattr(request);
      case GETXATTR, LISTXATTR -> files.readXattrs(request, reply);
      case REMOVEXATTR -> vfs.xattrs().remove(node, request.string());
      case STATFS -> statfs(reply);
      // A directory's changes were committed when they were made, and every wait has a bound.
      case FSYNCDIR, INTERRUPT, RELEASE, RELEASEDIR, DESTROY -> {}
      // Nothing is kept for an open file, so the kernel need not ask again.
      case OPEN, OPENDIR, INIT, OTHER -> throw Errno.ENOSYS.exception();
    }
  }

  private void statfs(Reply reply) throws IOException {
    Vfs.Usage usage = vfs.statfs();
    long free = usage.freeBytes() / BLOCK_BYTES;
    ByteBuffer out =
        reply.out().putLong(usage.totalBytes() / BLOCK_BYTES).putLong(free).putLong(free);
    out.putLong(usage.totalInodes()).putLong(usage.freeInodes());
    out.putInt(BLOCK_BYTES).putInt(Name.MAX_BYTES).putInt(BLOCK_BYTES);
    reply.zeros(28);
  }
}
