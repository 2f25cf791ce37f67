package sharkfs.vfs.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.inode.InodeNumbers;

/**
 * The kernel's inodes for one inode of the volume. A kernel id is the inode's number with that of
 * the incarnation in its high bits. When another node rewrites the file, the incarnations that are
 * to keep their bytes are frozen with the old content, and lookups get a new one. Guarded by {@link
 * KernelInodes}.
 */
public final class InodeIncarnations {
  private static final int INODE_BITS = Long.numberOfTrailingZeros(InodeNumbers.LIMIT);

  /** The highest bit of a kernel id is left to drivers, and the next to snapshots. */
  private static final int INCARNATIONS = 1 << (Long.SIZE - 2 - INODE_BITS);

  static final class Incarnation {
    long references;

    /** Open files that write or lock, and so need the current content. */
    int pins;

    /** All its open files, if the driver reports them. */
    int opens;

    @Nullable RetainedInode frozen;

    private @Nullable Long version;

    /** Notes the committed version of the content; returns false if it is known to be unchanged. */
    @CanIgnoreReturnValue
    boolean noteVersion(long committed) {
      boolean changed = version == null || version != committed;
      version = committed;
      return changed;
    }
  }

  final Map<Long, Incarnation> byKernelId = new HashMap<>();

  /** What lookups return. */
  long current;

  InodeIncarnations(long inode, long references) {
    current = inode;
    incarnation(inode).references = references;
  }

  public static long inodeOf(long kernelId) {
    return kernelId & (InodeNumbers.LIMIT - 1);
  }

  Incarnation incarnation(long kernelId) {
    return byKernelId.computeIfAbsent(kernelId, key -> new Incarnation());
  }

  void startNext() {
    do {
      current = inodeOf(current) | (((current >>> INODE_BITS) + 1) % INCARNATIONS) << INODE_BITS;
    } while (byKernelId.containsKey(current));
  }

  /** Whether a count of references says all that there is to say. */
  boolean isPlain() {
    Incarnation only = byKernelId.get(current);
    return current == inodeOf(current)
        && byKernelId.size() == (only == null ? 0 : 1)
        && (only == null || (only.pins == 0 && only.opens == 0 && only.frozen == null));
  }
}
