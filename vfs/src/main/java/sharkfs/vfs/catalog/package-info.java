/**
 * The catalog: one ordered map of bytes to bytes, as a copy-on-write tree of pages with the
 * journal's tail laid over it. Pages and views are immutable, so readers take no lock.
 */
@NullMarked
package sharkfs.vfs.catalog;

import org.jspecify.annotations.NullMarked;
