package sharkfs.vfs.api;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.List;

/** How a driver makes the kernel forget. The calls may wait for locks that requests hold. */
public interface KernelCaches {
  /** For drivers that rely on timeouts. */
  KernelCaches NONE = new KernelCaches() {};

  /**
   * Drops an incarnation's attributes, and the pages of its data or listing that overlap a range of
   * bytes. With an empty range it never waits. Returns false if the kernel lacks the incarnation.
   */
  @CanIgnoreReturnValue
  default boolean dropInode(long kernelId, long from, long to) {
    return true;
  }

  /** With {@code expireOnly}, a kernel that can keeps the name until a lookup shows it wrong. */
  default void dropName(long parent, Name name, boolean expireOnly) {}

  default int pageBytes() {
    return 4096;
  }

  default boolean canExpireNames() {
    return false;
  }

  /** Has the kernel look every name up again, if it can be told to. Never waits. */
  default void dropAllNames() {}

  /**
   * Has the kernel look up directories, given by their paths from the root. Unless they are known
   * to be in use, it does so only for the sake of processes that work below the mount point.
   */
  default void visit(List<List<Name>> paths, boolean inUse) {}
}
