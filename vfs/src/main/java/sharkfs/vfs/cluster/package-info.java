/**
 * What nodes tell each other outside the journal: that they are alive, that they want a lease back,
 * and which locks they hold. All of it is in ephemeral znodes, so it ends with a node's session.
 */
@NullMarked
package sharkfs.vfs.cluster;

import org.jspecify.annotations.NullMarked;
