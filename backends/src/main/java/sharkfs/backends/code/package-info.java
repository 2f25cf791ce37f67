/** The erasure code. ISA-L does its arithmetic where it is installed; the bytes are the same. */
@NullMarked
package sharkfs.backends.code;

import org.jspecify.annotations.NullMarked;
