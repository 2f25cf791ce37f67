package sharkfs.mount.kernel;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import sharkfs.sys.FuseDevice;
import sharkfs.vfs.KernelCaches;

/** Tells the kernel to drop what it has cached. */
final class Notifier implements KernelCaches {
  private static final int INVALIDATE_INODE = 2;
  private static final long SETTLE_NANOS = TimeUnit.SECONDS.toNanos(60);

  private final FuseDevice device;

  /** One entry for each node at most, so it is no larger than the kernel's own cache. */
  private Map<Long, Boolean> waiting = new LinkedHashMap<>();

  private long batchesTaken;
  private long batchesSent;

  Notifier(FuseDevice device) {
    this.device = device;
  }

  @Override
  public synchronized void invalidate(long node, boolean data) {
    waiting.merge(node, data, Boolean::logicalOr);
    notifyAll();
  }

  @Override
  public synchronized void settle() throws IOException {
    long needed = batchesTaken + (waiting.isEmpty() ? 0 : 1);
    long deadline = System.nanoTime() + SETTLE_NANOS;
    try {
      while (batchesSent < needed) {
        if (System.nanoTime() - deadline > 0) {
          throw new IOException("the kernel is slow to drop its caches; try again");
        }
        wait(1000);
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while the kernel dropped its caches");
    }
  }

  /** Takes no lock in the kernel that a request could hold, so any thread may call it. */
  void invalidateAttributesNow(long node) {
    send(node, false);
  }

  /** The notifier's thread. */
  void run() {
    try {
      while (true) {
        take().forEach(this::send);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private synchronized Map<Long, Boolean> take() throws InterruptedException {
    batchesSent = batchesTaken;
    notifyAll();
    while (waiting.isEmpty()) {
      wait();
    }
    Map<Long, Boolean> batch = waiting;
    waiting = new LinkedHashMap<>();
    batchesTaken++;
    return batch;
  }

  private void send(long node, boolean data) {
    ByteBuffer message = ByteBuffer.allocate(40).order(ByteOrder.nativeOrder());
    message.putInt(message.capacity()).putInt(INVALIDATE_INODE).putLong(0);
    device.send(message.putLong(node).putLong(data ? 0 : -1).putLong(0).array());
  }
}
