/**
 * The protocol between peers, over TCP. Peers have no identities: the right to a chunk is the
 * knowledge of its token, which each side proves for each chunk and neither sends.
 *
 * <p>A connection has a thread that reads and one that writes. They do the hashing, the ciphering
 * and the disk's work, and pass everything else to the scheduler's loop.
 */
@NullMarked
package sharkfs.swarm.wire;

import org.jspecify.annotations.NullMarked;
