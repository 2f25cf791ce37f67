/**
 * Keeps chunks on local disk and in memory, within a size limit.
 *
 * <p>The cache never holds the only copy of anything, so it never syncs and never fails a caller
 * over its own disk: damage becomes a miss and a full disk becomes a smaller cache. Every chunk
 * that comes off the disk is checked against its token.
 *
 * <p>Reads take no lock. Changes take the monitor of {@code DiskStore}, and nothing else.
 */
@NullMarked
package sharkfs.cache;

import org.jspecify.annotations.NullMarked;
