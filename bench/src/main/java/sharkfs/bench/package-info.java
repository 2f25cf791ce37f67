/**
 * Runs the index and the scheduler that ship, on a simulated clock and network. A run depends on
 * its seed alone.
 */
@NullMarked
package sharkfs.bench;

import org.jspecify.annotations.NullMarked;
