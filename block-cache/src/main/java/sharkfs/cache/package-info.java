/**
 * Keeps chunks on local disk and in memory, within a size limit.
 *
 * <p>The cache never holds the only copy of anything, so it never syncs and never fails a caller
 * over its own disk: damage becomes a miss and a full disk becomes a smaller cache. Every chunk
 * that comes off the disk is checked: against the checksum that it had when its token was checked,
 * or else against the token. The index is only a hint, so a wrong one can only cause misses.
 *
 * <p>Changes take the monitor of {@code DiskStore}, and then that of {@code SlotIndex}, which is
 * held for no I/O between start and close. A read takes only the second, unless it changes
 * something.
 */
@NullMarked
package sharkfs.cache;

import org.jspecify.annotations.NullMarked;
