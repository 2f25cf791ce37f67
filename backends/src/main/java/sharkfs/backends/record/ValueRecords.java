package sharkfs.backends.record;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.apache.zookeeper.OpResult;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;

/**
 * The records of a volume's values, spread over buckets so that no listing grows too long.
 *
 * <p>A znode's version starts again when it is deleted and made anew. So every deletion moves its
 * bucket's version on, and every change checks that too. No change can then apply to a state that
 * it did not see, or apply twice, and no tombstones are needed.
 */
public final class ValueRecords {
  public static final String ROOT = "values";
  private static final Pattern KEY = Pattern.compile("[0-9a-z-]{3,128}");
  private static final int BUCKET_DIGITS = 3;
  private static final int ABSENT = -1;

  /** So many records of the most shards still fit in one of ZooKeeper's messages. */
  private static final int READ_TOGETHER = 48;

  /** The state of a key, with what it takes to change it on condition that it is still so. */
  public record Seen(String key, @Nullable ValueRecord record, int version, int bucketVersion) {
    public @Nullable ValueVersion valueVersion() {
      return record == null ? null : record.version();
    }
  }

  private final ZooKeeperClient zooKeeper;
  private final Cache<String, byte[]> known =
      Caffeine.newBuilder().maximumSize(32_768).executor(Runnable::run).build();

  public ValueRecords(ZooKeeperClient zooKeeper) {
    this.zooKeeper = zooKeeper;
  }

  static boolean isKey(String key) {
    return KEY.matcher(key).matches();
  }

  public static void checkKey(String key) {
    if (!isKey(key)) {
      throw new IllegalArgumentException(
          "a key must be 3 to 128 of a-z, 0-9 and -, not '" + key + "'");
    }
  }

  /** A record that the key has had at some time. Null is up to date. */
  public @Nullable ValueRecord find(String key) throws IOException {
    byte[] bytes = known.getIfPresent(key);
    ValueRecord record = bytes != null ? ValueRecord.decode(bytes) : look(key).record();
    return record != null ? record : latest(key).record();
  }

  /** Spares {@link #find} a round trip for each of these keys. */
  public void preload(Collection<String> keys) throws IOException {
    List<String> unknown = keys.stream().filter(key -> known.getIfPresent(key) == null).toList();
    for (int from = 0; unknown.size() > 1 && from < unknown.size(); from += READ_TOGETHER) {
      List<String> some = unknown.subList(from, Math.min(unknown.size(), from + READ_TOGETHER));
      some.forEach(ValueRecords::checkKey);
      Iterator<String> each = some.iterator();
      for (Optional<OpResult.GetDataResult> found :
          zooKeeper.readAll(some.stream().map(ValueRecords::znode).toList())) {
        String key = each.next();
        if (found.isPresent()) {
          ValueRecord.decode(found.get().getData()); // A damaged one must not be remembered.
          known.put(key, found.get().getData());
        }
      }
    }
  }

  public void forget(String key) {
    known.invalidate(key);
  }

  /** Reflects every change that was made before the call. */
  public Seen latest(String key) throws IOException {
    zooKeeper.barrier();
    return look(key);
  }

  /** One round trip, to a server that may lag. */
  public Seen look(String key) throws IOException {
    checkKey(key);
    List<Optional<OpResult.GetDataResult>> found =
        zooKeeper.readAll(List.of(bucket(key), znode(key)));
    int bucketVersion = found.get(0).map(bucket -> bucket.getStat().getVersion()).orElse(ABSENT);
    if (found.get(1).isEmpty()) {
      known.invalidate(key);
      return new Seen(key, null, ABSENT, bucketVersion);
    }
    OpResult.GetDataResult stored = found.get(1).get();
    ValueRecord record = ValueRecord.decode(stored.getData());
    known.put(key, stored.getData());
    return new Seen(key, record, stored.getStat().getVersion(), bucketVersion);
  }

  /** Waits until the key's record is another than this one, or the time is up. */
  public void awaitChange(String key, ValueRecord record, Duration limit) throws IOException {
    WakeSignal changed = new WakeSignal();
    if (Arrays.equals(zooKeeper.read(znode(key), changed, null), record.encode())) {
      changed.poll(limit);
    }
    zooKeeper.unwatch(znode(key), changed);
  }

  /**
   * Replaces a record, or deletes it if {@code next} is null. Returns false if that certainly did
   * not happen, because the key or the conditions have changed. If it throws, it may have happened.
   */
  public boolean change(Seen seen, @Nullable ValueRecord next, Consumer<ZnodeBatch> conditions)
      throws IOException {
    String key = seen.key();
    ZooKeeperClient.Outcome outcome =
        zooKeeper.submit(conditions.andThen(batch -> describe(batch, seen, next)));
    if (outcome != ZooKeeperClient.Outcome.UNSURE) {
      if (outcome == ZooKeeperClient.Outcome.APPLIED && next != null) {
        known.put(key, next.encode());
      } else {
        known.invalidate(key);
      }
      return outcome == ZooKeeperClient.Outcome.APPLIED;
    }
    Seen now = latest(key);
    if (next == null ? now.record() == null : next.sameAs(now.record())) {
      return true;
    } else if (now.version() == seen.version()
        && Math.max(0, now.bucketVersion()) == Math.max(0, seen.bucketVersion())) {
      return false;
    }
    throw new IOException(
        "the connection to ZooKeeper broke, and value "
            + key
            + " may or may not have been changed");
  }

  private static void describe(ZnodeBatch batch, Seen seen, @Nullable ValueRecord next) {
    String key = seen.key();
    boolean deletes = next == null || (seen.record() != null && !batch.maySetUnlisted());
    if (seen.bucketVersion() == ABSENT) {
      batch.create(bucket(key), ZnodeBatch.NO_DATA);
    } else if (deletes) {
      batch.set(bucket(key), ZnodeBatch.NO_DATA, seen.bucketVersion());
    } else {
      batch.check(bucket(key), seen.bucketVersion());
    }
    if (deletes) {
      batch.check(znode(key), seen.version()).delete(znode(key));
    }
    if (next != null && (deletes || seen.record() == null)) {
      batch.createUnlisted(znode(key), next.encode());
    } else if (next != null) {
      batch.set(znode(key), next.encode(), seen.version());
    }
  }

  private static String bucket(String key) {
    return ROOT + "/" + key.substring(0, BUCKET_DIGITS);
  }

  static String znode(String key) {
    return bucket(key) + "/" + key;
  }
}
