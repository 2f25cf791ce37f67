package sharkfs.backends;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.ObjectName;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.erasure.Shards;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.record.ObjectHolds;
import sharkfs.backends.record.ShardLayout;
import sharkfs.backends.record.ValueCipher;
import sharkfs.backends.record.ValueRecord;
import sharkfs.backends.record.ValueRecords;
import sharkfs.backends.record.ValueVersion;
import sharkfs.backends.request.Backends;
import sharkfs.backends.request.Operation;
import sharkfs.backends.transfer.LayoutUpload;
import sharkfs.backends.transfer.PendingShards;
import sharkfs.backends.transfer.UploadAttempt;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;

/** Puts and deletes. Each takes effect at the one conditional change to its record. */
final class ValueWriter {
  private static final Logger LOG = LoggerFactory.getLogger(ValueWriter.class);
  private static final SecureRandom RANDOM = new SecureRandom();
  private static final int MAX_CONFLICTS = 1000;

  /** Says whether a key that is at this version, or absent if it is null, may be changed. */
  interface Precondition {
    boolean allows(@Nullable ValueVersion current);

    /** Adds what else must hold at the instant of the change. */
    default void guard(ZnodeBatch batch) {}
  }

  /** {@code version} is null if the precondition failed. */
  record Written(@Nullable ValueVersion version, @Nullable ValueRecord superseded) {}

  private final ZooKeeperClient zooKeeper;
  private final ValueRecords records;
  private final ObjectHolds holds;
  private final Backends backends;

  /** Superseded objects that a reader held when last looked at. A sweep finds any that overflow. */
  private final BlockingQueue<ObjectName> retained = new LinkedBlockingQueue<>(4096);

  ValueWriter(
      ZooKeeperClient zooKeeper, ValueRecords records, ObjectHolds holds, Backends backends) {
    this.zooKeeper = zooKeeper;
    this.records = records;
    this.holds = holds;
    this.backends = backends;
  }

  /** With no redundancy given, the value gets the volume's. */
  Written put(String key, ByteBuffer value, @Nullable Redundancy chosen, Precondition precondition)
      throws IOException {
    return put(key, value, chosen, precondition, new AtomicBoolean());
  }

  /** See {@link ValueStore#putPooled}. */
  void putPooled(String key, ByteBuffer value, Runnable whenFree) throws IOException {
    AtomicBoolean stillRead = new AtomicBoolean();
    Written written = put(key, value, null, current -> true, stillRead);
    if (!stillRead.get()) {
      whenFree.run();
    }
    if (written.superseded() != null) {
      retire(written.superseded());
    }
  }

  /** Sets {@code stillRead} if it leaves a request behind that has the value's own bytes. */
  private Written put(
      String key,
      ByteBuffer value,
      @Nullable Redundancy chosen,
      Precondition precondition,
      AtomicBoolean stillRead)
      throws IOException {
    ValueRecords.checkKey(key);
    if (value.remaining() > Backend.MAX_OBJECT) {
      throw new IOException("a value of " + value.remaining() + " bytes is too large");
    }
    return UploadAttempt.untilCommitted(
        zooKeeper,
        backends,
        holds,
        upload -> put(upload, key, value, chosen, precondition, stillRead));
  }

  /** Returns false if there is no such key, or the precondition fails. */
  boolean delete(String key, Precondition precondition) throws IOException {
    for (int conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      ValueRecords.Seen seen = records.latest(key);
      if (seen.record() == null || !precondition.allows(seen.valueVersion())) {
        return false;
      } else if (records.change(seen, null, precondition::guard)) {
        return true;
      }
      requireGuard(precondition);
    }
    throw contended(key);
  }

  /** Deletes a superseded version's objects, and earlier ones', unless a reader holds them. */
  void retire(ValueRecord superseded) {
    List<ObjectName> candidates = new ArrayList<>();
    retained.drainTo(candidates);
    superseded.shards().forEach(shard -> candidates.add(shard.name()));
    try {
      Set<ObjectName> needed = holds.beingRead();
      for (ObjectName name : candidates) {
        if (needed.contains(name)) {
          retained.offer(name);
        } else {
          backends.client(name.backend()).discard(name);
        }
      }
    } catch (IOException e) {
      LOG.debug("Superseded objects stay until they are swept", e);
    }
  }

  private Optional<Written> put(
      UploadAttempt upload,
      String key,
      ByteBuffer value,
      @Nullable Redundancy chosen,
      Precondition precondition,
      AtomicBoolean stillRead)
      throws IOException {
    BackendTable table = upload.table();
    ShardLayout layout = chosen != null ? null : ShardLayout.of(table, key);
    Redundancy redundancy =
        chosen != null ? chosen : layout != null ? layout.redundancy : table.redundancy();
    List<Integer> active = table.numbers(BackendTable.State.ACTIVE);
    byte[] cipherKey =
        new byte
            [active.stream().allMatch(i -> table.rows().get(i).isDirectory())
                ? 0
                : ValueCipher.KEY_BYTES];
    RANDOM.nextBytes(cipherKey);
    Shards shards = new Shards(encrypt(value, cipherKey), redundancy.dataShards());
    PendingShards pending =
        layout != null
            ? upload.startByLayout(
                layout, shards, new LayoutUpload.Start(List.of(), Set.of(), true))
            : upload.start(
                shards,
                Shards.indexes(redundancy),
                backends.rank(active, Operation.PUT, shards.get(0).remaining()));

    // No object's name depends on the timestamp, so this phase overlaps the uploads.
    ValueRecords.Seen seen = records.look(key);
    byte[] sha256 = shards.hashOfValue();
    List<ValueRecord.Shard> stored = pending.await();
    if (cipherKey.length == 0 && !pending.allSucceeded()) {
      stillRead.set(true);
    }

    for (int conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      if (!precondition.allows(seen.valueVersion())) {
        seen = records.latest(key);
        if (!precondition.allows(seen.valueVersion())) {
          return Optional.of(new Written(null, null));
        }
      }
      ValueRecord before = seen.record();
      ValueVersion version =
          new ValueVersion(before == null ? 1 : before.version().sequence() + 1, RANDOM.nextLong());
      UploadAttempt.Result result =
          upload.commit(
              records,
              seen,
              new ValueRecord(version, value.remaining(), redundancy, sha256, cipherKey, stored),
              precondition::guard);
      if (result != UploadAttempt.Result.CONFLICT) {
        return result == UploadAttempt.Result.COMMITTED
            ? Optional.of(new Written(version, before))
            : Optional.empty();
      }
      requireGuard(precondition);
      seen = records.look(key);
    }
    throw contended(key);
  }

  private void requireGuard(Precondition precondition) throws IOException {
    if (!zooKeeper.attempt(precondition::guard)) {
      throw new IOException("the lock under which a value was to be changed has been lost");
    }
  }

  private static ByteBuffer encrypt(ByteBuffer value, byte[] key) {
    if (key.length == 0) {
      return value;
    }
    byte[] copy = new byte[value.remaining()];
    value.get(value.position(), copy);
    return ByteBuffer.wrap(ValueCipher.apply(key, 0, copy));
  }

  private static IOException contended(String key) {
    return new IOException("value " + key + " keeps being changed by others");
  }
}
