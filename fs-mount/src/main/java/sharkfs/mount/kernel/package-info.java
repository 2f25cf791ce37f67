/**
 * The default driver: the FUSE protocol, spoken directly on {@code /dev/fuse}.
 *
 * <p>The kernel keeps names, attributes, listings and pages until it is told otherwise. It waits
 * for its own locks when it is told, and a request may hold those, so only the notifier's thread,
 * which serves no request and holds no lock, may tell it of anything but attributes.
 */
@NullMarked
package sharkfs.mount.kernel;

import org.jspecify.annotations.NullMarked;
