/**
 * The default driver: the FUSE protocol, spoken directly on {@code /dev/fuse}.
 *
 * <p>The kernel keeps names, attributes, listings and pages until it is told otherwise. It waits
 * for its own locks when it is told, and a request may hold those, so a thread that serves a
 * request drops pages only where the request is known to hold none, and never drops names.
 */
@NullMarked
package sharkfs.mount.kernel;

import org.jspecify.annotations.NullMarked;
