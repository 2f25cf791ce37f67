/** The primitives from which the stored formats are built. */
@NullMarked
package sharkfs.vfs.codec;

import org.jspecify.annotations.NullMarked;
