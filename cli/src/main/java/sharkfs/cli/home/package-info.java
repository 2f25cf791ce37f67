/** What Shark keeps on a node's own disk, and where. */
@NullMarked
package sharkfs.cli.home;

import org.jspecify.annotations.NullMarked;
