/**
 * Delegated directories, which format 2 brings. In a burst, a node makes its changes of names and
 * attributes in its own view, logs them in the spool, and commits them in batches, in order.
 *
 * <p>A change is deferred only if every directory that it concerns is delegated to this node, and
 * no other node caches what it changes. Any other is committed at once, behind those that were
 * deferred, and takes the delegations that it lacked.
 *
 * <p>Giving a delegation up takes one commit, and never waits for another node. If a node has lost
 * one with its session, or the process has died, the log is replayed change by change.
 *
 * <p>Locks, outermost first: the journal's for deferring, its replica's, the log's, the spool's.
 */
@NullMarked
package sharkfs.vfs.delegation;

import org.jspecify.annotations.NullMarked;
