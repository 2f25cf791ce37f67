/**
 * The head's one port, through which nodes reach its ZooKeeper and its directory backends.
 *
 * <p>A node shows its certificate in the TLS handshake. If it then sends the origin protocol's
 * magic number, it is served objects; anything else is passed to the embedded ZooKeeper.
 */
@NullMarked
package sharkfs.backends.head;

import org.jspecify.annotations.NullMarked;
