/**
 * The system calls that Java lacks, for Linux on x86-64 and AArch64, and the system's libraries for
 * hashing, ciphers, compression and erasure codes. Paths go out as UTF-8.
 */
@NullMarked
package sharkfs.sys;

import org.jspecify.annotations.NullMarked;
