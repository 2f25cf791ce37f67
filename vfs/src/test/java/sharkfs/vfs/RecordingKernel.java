package sharkfs.vfs;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import sharkfs.vfs.api.KernelCaches;
import sharkfs.vfs.api.Name;

/**
 * Notes what a node tells its kernel to drop, and can hold names up as a directory's lock would.
 */
final class RecordingKernel implements KernelCaches {
  final Set<Long> attributes = ConcurrentHashMap.newKeySet();
  final Set<Long> pages = ConcurrentHashMap.newKeySet();
  final Set<String> names = ConcurrentHashMap.newKeySet();

  /** Gains a permit whenever a name begins to be dropped. */
  final Semaphore dropping = new Semaphore(0);

  private volatile CountDownLatch lock = new CountDownLatch(0);

  static RecordingKernel of(TestNode node) {
    RecordingKernel kernel = new RecordingKernel();
    node.vfs.attach(kernel);
    return kernel;
  }

  void lockDirectories() {
    lock = new CountDownLatch(1);
  }

  void unlockDirectories() {
    lock.countDown();
  }

  @Override
  public boolean dropInode(long kernelId, long from, long to) {
    attributes.add(kernelId);
    if (from < to) {
      pages.add(kernelId);
    }
    return true;
  }

  @Override
  public void dropName(long parent, Name name, boolean expireOnly) {
    dropping.release();
    try {
      lock.await();
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
    names.add(name.toString());
  }

  @Override
  public boolean canExpireNames() {
    return true;
  }
}
