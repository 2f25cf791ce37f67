/** Opens a volume on this node, mounts it, and carries out orders for it. */
@NullMarked
package sharkfs.cli.node;

import org.jspecify.annotations.NullMarked;
