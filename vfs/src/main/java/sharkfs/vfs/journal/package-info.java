/**
 * Orders all nodes' transactions in ZooKeeper, and folds them into checkpoints.
 *
 * <p>The journal is a series of epochs, each a list of entries. ZooKeeper only orders entries. An
 * entry says how much of its epoch its author had seen and which groups it used, and it takes
 * effect unless an entry that the author had not seen changed one of them. Every node reaches the
 * same verdict from the epoch alone. An entry that is sent twice conflicts with its own first copy,
 * so resending after a lost connection is safe.
 *
 * <p>A change too large for an entry is built as a whole new tree, and published as the checkpoint
 * of an epoch that is marked as a jump. Nodes then reload, as they do when they have fallen behind.
 *
 * <p>A node may <i>defer</i> a transaction that nobody else can disturb. Its view has the edits at
 * once, and its next entry commits them.
 *
 * <p>ZooKeeper may be put back from a copy. Before a node uses a new connection, it checks that the
 * journal there includes what it has read, and otherwise commits nothing.
 *
 * <p>Locks, outermost first: the one for deferring or the committer's, the checkpointer's, the
 * replica's. The listener runs under the last.
 */
@NullMarked
package sharkfs.vfs.journal;

import org.jspecify.annotations.NullMarked;
