/** The connection to ZooKeeper, and the server that is embedded when there is no ensemble. */
@NullMarked
package sharkfs.backends.zk;

import org.jspecify.annotations.NullMarked;
