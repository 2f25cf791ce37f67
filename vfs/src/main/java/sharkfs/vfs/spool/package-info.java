/**
 * Holds changes to files from the moment a program makes them until they are committed.
 *
 * <p>The spool is a log that is written but never synced: that is enough to outlive the daemon, and
 * only {@code fsync} promises to outlive the node. Records have checksums and each names the one
 * that it follows, so what is replayed after a power cut is a prefix of what was written to a file.
 */
@NullMarked
package sharkfs.vfs.spool;

import org.jspecify.annotations.NullMarked;
