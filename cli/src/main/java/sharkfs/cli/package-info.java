/** The {@code shark} command: one class for each verb, and what they share. */
@NullMarked
package sharkfs.cli;

import org.jspecify.annotations.NullMarked;
