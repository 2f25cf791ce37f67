package sharkfs.backends;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Op;
import org.apache.zookeeper.ZooKeeper;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.Coordinator;

/** The records of a volume's values, spread over znodes so that no listing grows too long. */
final class ValueRecords {
  private static final String ROOT = "values";
  private static final int BUCKET_DIGITS = 3;

  private final Coordinator coordinator;
  private final Cache<String, ValueRecord> known =
      Caffeine.newBuilder().maximumSize(32_768).executor(Runnable::run).build();

  ValueRecords(Coordinator coordinator) {
    this.coordinator = coordinator;
  }

  static void format(Coordinator coordinator) throws IOException {
    coordinator.ensure(ROOT, new byte[0]);
  }

  /** Keys are random and used once, so a record that exists is from an earlier try at this. */
  void create(String key, ValueRecord record) throws IOException {
    coordinator.call(
        zk -> {
          Op create = coordinator.create(znode(key), record.encode());
          if (zk.exists(coordinator.path(bucket(key)), false) == null) {
            coordinator.ensure(bucket(key), new byte[0]);
          }
          try {
            return zk.multi(List.of(create));
          } catch (KeeperException.NodeExistsException e) {
            return List.of();
          }
        });
    known.put(key, record);
  }

  @Nullable ValueRecord find(String key) throws IOException {
    ValueRecord record = known.getIfPresent(key);
    if (record == null) {
      record = coordinator.call(zk -> read(zk, key)).orElse(null);
      if (record != null) {
        known.put(key, record);
      }
    }
    return record;
  }

  List<String> buckets() throws IOException {
    return coordinator.call(zk -> zk.getChildren(coordinator.path(ROOT), false));
  }

  List<String> keysIn(String bucket) throws IOException {
    return coordinator.call(zk -> zk.getChildren(coordinator.path(ROOT + "/" + bucket), false));
  }

  private Optional<ValueRecord> read(ZooKeeper zk, String key)
      throws KeeperException, InterruptedException, IOException {
    try {
      return Optional.of(ValueRecord.decode(zk.getData(coordinator.path(znode(key)), false, null)));
    } catch (KeeperException.NoNodeException e) {
      return Optional.empty();
    }
  }

  private static String bucket(String key) {
    return ROOT + "/" + key.substring(0, BUCKET_DIGITS);
  }

  private static String znode(String key) {
    return bucket(key) + "/" + key;
  }
}
