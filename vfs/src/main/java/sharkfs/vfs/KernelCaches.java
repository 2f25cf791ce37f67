package sharkfs.vfs;

import java.io.IOException;

/** How a driver is told that the kernel's copy of something is out of date. */
public interface KernelCaches {
  /** For drivers that rely on timeouts. */
  KernelCaches NONE = new KernelCaches() {};

  /**
   * Returns at once. {@code data} says whether the node's pages or listing must go as well as its
   * attributes.
   */
  default void invalidate(long node, boolean data) {}

  /** Waits until the kernel has been told of everything so far. Never call it for a request. */
  default void settle() throws IOException {}
}
