/**
 * Cuts bytes into chunks, names the chunks, and groups them into segments.
 *
 * <p>Everything here is a pure function of its input and safe to call from any thread. The cuts and
 * tokens are part of the stored format: changing either ends deduplication against stored data.
 */
@NullMarked
package sharkfs.chunker;

import org.jspecify.annotations.NullMarked;
