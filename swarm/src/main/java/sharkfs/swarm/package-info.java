/**
 * Gets chunks from the best place that has them, and fetches each once however many ask.
 *
 * <p>Only verified bytes leave this package. No lock is held while fetching, and a thread finishes
 * the chunks that it claimed before it waits for those of others, so waits cannot form a cycle.
 */
@NullMarked
package sharkfs.swarm;

import org.jspecify.annotations.NullMarked;
