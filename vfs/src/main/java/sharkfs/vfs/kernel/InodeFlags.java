package sharkfs.vfs.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;

/**
 * What the kernel may have cached of each inode that it refers to. An invalidation makes the kernel
 * discard a reply that it overtakes, so none may be sent without need.
 *
 * <p>Whoever lets the kernel cache something sets its flag, and then checks that the reason still
 * holds. Whoever ends that reason does so first, and then takes the flag. So neither misses the
 * other.
 */
public final class InodeFlags {
  /** A fact about an inode. */
  public enum Flag {
    ATTRIBUTES,
    NAMES,
    /** Of its data or its listing. */
    PAGES,
    /** They are out of date, and are to be dropped when the file is next opened. */
    STALE_PAGES,
    /** Its next change may leave wrong bytes in them. */
    SUSPECT_PAGES,
    /** The kernel may have empty pages, from reads that were declined. */
    DECLINED_PAGES,
    /** It has lost a name by which the kernel may still find it. */
    MOVED,
    /** The same, and no lookup clears it. */
    EVER_MOVED,
    /** Its first bytes have been looked at. */
    CLASSIFIED,
    /** They are those of a library or an archive of code. */
    PROGRAM;

    @SuppressWarnings("EnumOrdinal") // The bits stay in memory.
    private long bit() {
      return 1L << ordinal();
    }
  }

  private final InodeCounters table = new InodeCounters();

  public synchronized void set(long inode, Flag flag) {
    table.set(inode, table.get(inode) | flag.bit());
  }

  public synchronized boolean has(long inode, Flag flag) {
    return (table.get(inode) & flag.bit()) != 0;
  }

  /** Clears a flag, and returns whether it was set. */
  @CanIgnoreReturnValue
  public synchronized boolean take(long inode, Flag flag) {
    boolean had = has(inode, flag);
    if (had) {
      table.set(inode, table.get(inode) & ~flag.bit());
    }
    return had;
  }

  /** Notes the owner in a reply. */
  public synchronized void noteOwner(long inode, int uid) {
    table.set(inode, (long) uid << Integer.SIZE | Integer.toUnsignedLong((int) table.get(inode)));
  }

  /** The owner that the kernel was last told of. */
  public synchronized int ownerOf(long inode) {
    return (int) (table.get(inode) >>> Integer.SIZE);
  }

  synchronized void forget(long inode) {
    if (table.get(inode) != 0) {
      table.set(inode, 0);
    }
  }
}
