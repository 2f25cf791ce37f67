/**
 * What was chosen for a volume when it was created, its keys, and how this node uses it. Only the
 * format changes while the volume is open.
 */
@NullMarked
package sharkfs.vfs.config;

import org.jspecify.annotations.NullMarked;
