/**
 * Read leases, which format 2 brings. They keep one rule: no commit changes an inode that another
 * read-write node may be caching, and no write begins while another has pages of the file.
 *
 * <p>A node posts its <i>interest</i> in a directory before it caches anything of it or of its
 * files. A change in which nobody else is interested is committed at once, on condition that no
 * interest has been posted meanwhile. Otherwise the writer commits a {@link Mark}, which keeps
 * others from caching the inode anew, and calls them back to drop what they have. Further changes
 * under that mark cost only their commits.
 *
 * <p>The answer to a callback never waits for another node. Where it needs a kernel lock that a
 * waiting request holds, that request gives way: one that holds a directory is restarted, a read is
 * served the old bytes, and the pages of a write are left for later.
 */
@NullMarked
package sharkfs.vfs.callback;

import org.jspecify.annotations.NullMarked;
