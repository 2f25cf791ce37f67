package sharkfs.vfs;

import java.io.IOException;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;

/** Lets changes through until the volume is closing, so that none is acknowledged and then left. */
final class WriteGate {
  private final ReentrantReadWriteLock lock = new ReentrantReadWriteLock();
  private volatile boolean open;

  WriteGate(boolean open) {
    this.open = open;
  }

  <T extends @Nullable Object> T pass(Drafts.Exclusive<T> change) throws IOException {
    lock.readLock().lock();
    try {
      if (!open) {
        throw Errno.EROFS.exception();
      }
      return change.run();
    } finally {
      lock.readLock().unlock();
    }
  }

  /** Returns when the changes that are under way have ended. */
  void shut() {
    lock.writeLock().lock();
    try {
      open = false;
    } finally {
      lock.writeLock().unlock();
    }
  }
}
