/**
 * The second driver: jnr-fuse over libfuse 2, whose calls name files by path.
 *
 * <p>It cannot tell the kernel of changes, and gives each hard link a kernel inode of its own, so
 * it lets the kernel keep names for a second and attributes not at all. jnr-fuse converts names
 * with the default charset; the launcher makes that Latin-1, in which a character is a byte.
 */
@NullMarked
package sharkfs.mount.jnr;

import org.jspecify.annotations.NullMarked;
