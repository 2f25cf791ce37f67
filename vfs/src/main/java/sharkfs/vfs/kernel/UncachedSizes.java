package sharkfs.vfs.kernel;

import java.util.HashMap;
import java.util.Map;
import java.util.function.BooleanSupplier;

/**
 * The regular files whose attributes the kernel must not cache yet.
 *
 * <p>The kernel throws away a reply that an invalidation overtakes, and the read or exec that asked
 * for it goes on with the old size. So a file stays here, safe from invalidations, until its
 * present size has reached the kernel in a reply that it could not cache.
 */
public final class UncachedSizes {
  private static final long UNKNOWN = -1;

  /** By kernel id, the size in the last reply. */
  private final Map<Long, Long> sizes = new HashMap<>();

  /** Notes that a file has changed, or is about to. */
  public synchronized void change(long kernelId) {
    sizes.put(kernelId, UNKNOWN);
  }

  /** Whether the file may have another size than the kernel was last told. */
  public synchronized boolean isUnknown(long kernelId) {
    return sizes.getOrDefault(kernelId, 0L) == UNKNOWN;
  }

  /** Notes a reply, and returns whether it may be cached. It must then go to the kernel. */
  public synchronized boolean reply(
      long kernelId, long size, boolean stable, BooleanSupplier isCurrent) {
    Long last = sizes.get(kernelId);
    if (stable && (last == null || (last == size && isCurrent.getAsBoolean()))) {
      sizes.remove(kernelId);
      return true;
    }
    sizes.put(kernelId, size);
    return false;
  }

  synchronized void forget(long kernelId) {
    sizes.remove(kernelId);
  }
}
