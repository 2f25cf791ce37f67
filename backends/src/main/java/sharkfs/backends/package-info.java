/**
 * Stores values on untrusted backends, with a small trusted record of each in ZooKeeper.
 *
 * <p>A value is on f+1 backends before its record exists, so a record never points at bytes that f
 * faults could take away. Nothing read from a backend is believed until the caller has checked it.
 */
@NullMarked
package sharkfs.backends;

import org.jspecify.annotations.NullMarked;
