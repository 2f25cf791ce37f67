package sharkfs.mount.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.BooleanSupplier;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.Restarts;
import sharkfs.vfs.ops.OpenFiles;
import sharkfs.vfs.ops.RetryingCall;
import sharkfs.vfs.ops.Vfs;

/** Routes each request to what serves it. */
final class Dispatcher {
  private static final int DIRECT_IO = 1;
  private static final int KEEP_CACHE = 1 << 1;
  private static final int BLOCK_BYTES = 4096;

  private final Vfs vfs;
  private final AutomountLinks automountLinks;
  private final NameRequests names;
  private final FileRequests files;
  private final LockRequests locks;
  private final FailedWrites failedWrites;
  private final RestartedCalls restarts;

  Dispatcher(Vfs vfs, Notifier notifier, AutomountLinks automountLinks) {
    this.vfs = vfs;
    this.automountLinks = automountLinks;
    names = new NameRequests(vfs, automountLinks);
    files = new FileRequests(vfs, notifier);
    restarts = new RestartedCalls(notifier);
    locks = new LockRequests(vfs.locks());
    failedWrites = new FailedWrites(notifier, vfs.opens());
  }

  /** Serves the request again for as long as it meets an outage and its caller waits. */
  void serve(PendingRequest pending, Reply reply) throws IOException {
    Request request = pending.request;
    boolean awaitsLock = LockRequests.mayWait(request);
    BooleanSupplier cancelled =
        () -> pending.isAbandoned() || (awaitsLock && locks.wasInterrupted(request));
    RetryingCall call =
        pending.fillsPages
            ? RetryingCall.toRead(vfs, request.pid(), cancelled)
            : RetryingCall.on(vfs, cancelled);
    pending.call = call;
    int arguments = request.in().position();
    RestartedCalls.Call restart = restarts.begin(pending);
    Restarts.serve(restart);
    try {
      call.run(
          () -> {
            restart.prepare();
            request.in().position(arguments);
            reply.begin();
            route(pending, reply);
            return reply;
          });
      restart.succeeded(reply);
    } catch (IOException e) {
      restart.failed(e);
      request.in().position(arguments);
      if (request.opcode() == Opcode.WRITE && !FileRequests.writesPages(request)) {
        failedWrites.dropPagesOf(request);
      }
      throw cancelled.getAsBoolean() ? Errno.EINTR.exception() : e;
    }
  }

  private void route(PendingRequest pending, Reply reply) throws IOException {
    Request request = pending.request;
    long kernelId = request.kernelId();
    if (AutomountLinks.owns(kernelId) && request.opcode() != Opcode.STATFS) {
      automountLinks.serve(request, reply);
      return;
    }
    switch (request.opcode()) {
      case LOOKUP -> names.lookup(request, reply);
      case FORGET -> vfs.forget(kernelId, request.u64());
      case BATCH_FORGET -> names.batchForget(request);
      case GETATTR -> {
        reply.attributes(vfs.attributes(kernelId));
        vfs.awaitMovesInto(kernelId, () -> LookupProcess.isOwn(request.pid()));
      }
      case SETATTR -> reply.attributes(files.setattr(request));
      case READLINK -> reply.out().put(vfs.readlink(kernelId));
      case SYMLINK -> reply.entry(names.symlink(request));
      case MKNOD -> reply.entry(names.mknod(request));
      case MKDIR -> reply.entry(names.mkdir(request));
      case CREATE -> {
        OpenFiles.Created created = names.create(request);
        reply.entry(created.attributes());
        opened(created.opened(), reply);
      }
      case OPEN -> opened(ifTracked().opens().open(kernelId, request.u32()), reply);
      case FLUSH -> {
        ifTracked();
        locks.flush(request);
      }
      case RELEASE -> vfs.opens().release(kernelId, request.u64());
      case GETLK, SETLK, SETLKW -> locks.serve(request, reply);
      case INTERRUPT -> locks.interrupt(request);
      case LINK -> reply.entry(names.link(request));
      case UNLINK -> vfs.unlink(kernelId, request.name());
      case RMDIR -> vfs.rmdir(kernelId, request.name());
      case RENAME, RENAME2 -> names.rename(request);
      case READDIR, READDIRPLUS -> names.readdir(request, reply);
      case READ -> files.read(request, pending.fillsPages, reply);
      case WRITE -> files.write(request, reply);
      case COPY_FILE_RANGE -> files.copy(request, reply);
      case FALLOCATE -> files.fallocate(request);
      case LSEEK -> files.lseek(request, reply);
      case FSYNC -> files.fsync(request);
      case SETXATTR -> files.setxattr(request);
      case GETXATTR, LISTXATTR -> files.readXattrs(request, reply);
      case REMOVEXATTR -> vfs.xattrs().remove(kernelId, request.string());
      case STATFS -> statfs(reply);
      case FSYNCDIR -> vfs.commitNames();
      case RELEASEDIR, DESTROY -> {}
      case OPENDIR, INIT, OTHER -> throw Errno.ENOSYS.exception();
    }
  }

  /** Where opens and closes do not matter, ENOSYS tells the kernel not to report them again. */
  @CanIgnoreReturnValue
  private Vfs ifTracked() throws FsException {
    if (!vfs.settings().tracksOpenFiles()) {
      throw Errno.ENOSYS.exception();
    }
    return vfs;
  }

  private static void opened(OpenFiles.Opened file, Reply reply) {
    reply.opened(file.handle(), KEEP_CACHE | (file.direct() ? DIRECT_IO : 0));
  }

  private void statfs(Reply reply) {
    Vfs.Usage usage = vfs.statfs();
    long free = usage.freeBytes() / BLOCK_BYTES;
    ByteBuffer out =
        reply.out().putLong(usage.totalBytes() / BLOCK_BYTES).putLong(free).putLong(free);
    out.putLong(usage.totalInodes()).putLong(usage.freeInodes());
    out.putInt(BLOCK_BYTES).putInt(Name.MAX_BYTES).putInt(BLOCK_BYTES);
    reply.zeros(28);
  }
}
