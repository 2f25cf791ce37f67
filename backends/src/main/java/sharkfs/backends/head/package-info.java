/**
 * The head's one port, through which nodes reach its ZooKeeper and its directory backends.
 *
 * <p>A node shows its certificate in the TLS handshake. If it then sends the origin protocol's
 * magic number, it is served objects; anything else is passed to the embedded ZooKeeper.
 *
 * <p>Packs go by <i>bulk connections</i> to the same port, without TLS, so as not to be encrypted
 * twice. A ticket from a TLS connection opens one, and its key seals all on it but the chunks that
 * the head sends. Those are sealed already, and the node checks their tokens.
 */
@NullMarked
package sharkfs.backends.head;

import org.jspecify.annotations.NullMarked;
