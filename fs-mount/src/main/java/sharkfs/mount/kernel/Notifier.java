package sharkfs.mount.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.function.Consumer;
import sharkfs.sys.FuseDevice;
import sharkfs.sys.SystemCallException;
import sharkfs.sys.ThisProcess;
import sharkfs.vfs.api.KernelCaches;
import sharkfs.vfs.api.Name;

/** Tells the kernel to drop what it has cached. */
final class Notifier implements KernelCaches {
  private static final int INVALIDATE_INODE = 2;
  private static final int INVALIDATE_ENTRY = 3;

  private static final int NEXT_EPOCH = 8;

  private static final int EXPIRE_ONLY = 1;

  private final int pageBytes = ThisProcess.pageBytes();
  private final FuseDevice device;
  private final Handshake.Features features;
  private final LookupProcess lookupProcess;

  Notifier(FuseDevice device, Handshake.Features features, LookupProcess lookupProcess) {
    this.features = features;
    this.device = device;
    this.lookupProcess = lookupProcess;
  }

  @Override
  public void visit(List<List<Name>> paths, boolean inUse) {
    lookupProcess.lookUp(paths, inUse);
  }

  @Override
  public boolean dropInode(long kernelId, long from, long to) {
    return drop(kernelId, from < to ? from : -1, to == Long.MAX_VALUE ? 0 : to - from);
  }

  /**
   * Drops an incarnation's attributes and, unless the offset is negative, its pages from there on.
   */
  @CanIgnoreReturnValue
  boolean dropFrom(long kernelId, long offset) {
    return drop(kernelId, offset, 0);
  }

  private boolean drop(long kernelId, long offset, long length) {
    return send(
            INVALIDATE_INODE, 24, body -> body.putLong(kernelId).putLong(offset).putLong(length))
        != SystemCallException.ENOENT;
  }

  @Override
  public int pageBytes() {
    return pageBytes;
  }

  @Override
  public boolean canExpireNames() {
    return features.expiresNames();
  }

  @Override
  public void dropName(long parent, Name name, boolean expireOnly) {
    int flags = expireOnly && canExpireNames() ? EXPIRE_ONLY : 0;
    byte[] bytes = name.bytes();
    send(
        INVALIDATE_ENTRY,
        16 + bytes.length + 1,
        body -> body.putLong(parent).putInt(bytes.length).putInt(flags).put(bytes));
  }

  @Override
  public void dropAllNames() {
    if (features.hasEpochs()) {
      send(NEXT_EPOCH, 0, body -> {});
    }
  }

  @CanIgnoreReturnValue
  private int send(int code, int bodyBytes, Consumer<ByteBuffer> body) {
    ByteBuffer message =
        ByteBuffer.allocate(Reply.HEADER_BYTES + bodyBytes).order(ByteOrder.nativeOrder());
    body.accept(message.putInt(message.capacity()).putInt(code).putLong(0));
    return device.send(message.array());
  }
}
