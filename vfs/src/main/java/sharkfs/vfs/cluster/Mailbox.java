package sharkfs.vfs.cluster;

import java.io.IOException;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.apache.zookeeper.AddWatchMode;
import org.apache.zookeeper.WatchedEvent;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.ZooKeeperClient;

/**
 * The znodes that other nodes leave for this one. Each is announced by its watch, so the mailbox is
 * listed only when the connection has been down.
 */
final class Mailbox implements Watcher {
  private final ZooKeeperClient zooKeeper;
  private final String znode;
  private final Consumer<String> reader;

  /** Those that have been passed on, and are still there. Each has a program waiting behind it. */
  private final Set<String> open = ConcurrentHashMap.newKeySet();

  /** Watches end with their client, even if another resumes its session. */
  private @Nullable ZooKeeper client;

  /** {@code reader} gets each name once, and must not block. */
  Mailbox(ZooKeeperClient zooKeeper, long node, Consumer<String> reader) {
    this.zooKeeper = zooKeeper;
    znode = LeaseRecalls.mailboxOf(node);
    this.reader = reader;
  }

  /** Call it from one thread, at the start and after each change of the connection. */
  void catchUp() throws IOException {
    client =
        zooKeeper.call(
            zk -> {
              if (!zk.equals(client)) {
                zk.addWatch(zooKeeper.path(znode), this, AddWatchMode.PERSISTENT_RECURSIVE);
              }
              return zk;
            });
    Set<String> gone = new HashSet<>(open);
    for (String name : zooKeeper.children(znode, null)) {
      gone.remove(name);
      arrive(name);
    }
    open.removeAll(gone);
  }

  @Override
  public void process(WatchedEvent event) {
    String prefix = zooKeeper.path(znode) + "/";
    String path = event.getPath();
    if (path == null || !path.startsWith(prefix)) {
      return;
    }
    String name = path.substring(prefix.length());
    if (event.getType() == Watcher.Event.EventType.NodeCreated) {
      arrive(name);
    } else if (event.getType() == Watcher.Event.EventType.NodeDeleted) {
      open.remove(name);
    }
  }

  /** False once its sender has withdrawn it. */
  boolean has(String name) {
    return open.contains(name);
  }

  void acknowledge(String name) throws IOException {
    zooKeeper.attempt(batch -> batch.delete(znode + "/" + name));
    open.remove(name);
  }

  private void arrive(String name) {
    if (open.add(name)) {
      reader.accept(name);
    }
  }
}
