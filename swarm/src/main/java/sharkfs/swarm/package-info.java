/**
 * Gets chunks from the best place that has them: the cache, then peers, then the origin. Each is
 * fetched once however many ask.
 *
 * <p>Only verified bytes leave this package. Readers hold no lock while they wait, and the
 * scheduler's loop never waits for anything.
 */
@NullMarked
package sharkfs.swarm;

import org.jspecify.annotations.NullMarked;
