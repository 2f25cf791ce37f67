package sharkfs.backends;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.Batch;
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
    coordinator.attempt(batch -> batch.create(ROOT, Batch.NO_DATA));
  }

  /** Keys are random and used once, so a record that exists is from an earlier try at this. */
  void create(String key, ValueRecord record) throws IOException {
    Consumer<Batch> create = batch -> batch.createUnlisted(znode(key), record.encode());
    Consumer<Batch> createBucket = batch -> batch.create(bucket(key), Batch.NO_DATA);
    boolean hasBucket = coordinator.read(bucket(key), null, null) != null;
    if (!(!hasBucket && coordinator.attempt(createBucket.andThen(create)))
        && !coordinator.attempt(create)
        && find(key) == null) {
      throw new IOException("ZooKeeper did not take the record of value " + key);
    }
    known.put(key, record);
  }

  @Nullable ValueRecord find(String key) throws IOException {
    ValueRecord record = known.getIfPresent(key);
    if (record != null) {
      return record;
    }
    byte[] bytes = coordinator.read(znode(key), null, null);
    if (bytes == null) {
      coordinator.barrier();
      bytes = coordinator.read(znode(key), null, null);
    }
    if (bytes != null) {
      record = ValueRecord.decode(bytes);
      known.put(key, record);
    }
    return record;
  }

  List<String> buckets() throws IOException {
    return coordinator.call(zk -> zk.getChildren(coordinator.path(ROOT), false));
  }

  List<String> keysIn(String bucket) throws IOException {
    return coordinator.call(zk -> zk.getChildren(coordinator.path(ROOT + "/" + bucket), false));
  }

  private static String bucket(String key) {
    return ROOT + "/" + key.substring(0, BUCKET_DIGITS);
  }

  private static String znode(String key) {
    return bucket(key) + "/" + key;
  }
}
