/**
 * The filesystem: system calls on inodes, over the catalog and the spool. {@link Volume} is an open
 * volume, and {@link VolumeWiring} shows what it is made of.
 *
 * <p>Each package uses only those after it: {@code admin}, {@code ops}, {@code cluster}, {@code
 * callback}, {@code write}, {@code read}, {@code kernel}, {@code inode}, {@code api}, {@code gc},
 * {@code recovery}, {@code config}, {@code journal}, {@code snapshot}, {@code spool}, {@code
 * manifest}, {@code catalog}, {@code pack}, {@code codec}.
 *
 * <p>Changes to names are committed before they return. Changes to a regular file's bytes go to the
 * spool, as do changes to its attributes while it has a draft, and are committed in the background.
 * Permissions are the kernel's to check; every other rule is checked here, inside the transaction.
 *
 * <p>Locks, outermost first: a file's guard in {@code LockTable}, the write gate, the file's commit
 * lock, its write lock, its lock in {@code MappedFiles}, those under which read leases are restored
 * and posted, the journal's, the monitors of {@code FileHandles} and {@code KernelInodes}, the
 * spool's. A transaction's body takes none of the first four. Reads take only monitors, and nothing
 * waits for a disk or the network while holding those of {@code FileHandles} or {@code
 * KernelInodes}.
 */
@NullMarked
package sharkfs.vfs;

import org.jspecify.annotations.NullMarked;
