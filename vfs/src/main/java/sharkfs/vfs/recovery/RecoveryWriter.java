package sharkfs.vfs.recovery;

import java.io.IOException;
import java.time.Clock;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.data.Stat;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.ValueStore;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.journal.JournalBackup;
import sharkfs.vfs.recovery.RecoveryLog.Status;
import sharkfs.vfs.snapshot.MaintenancePolicy;

/** Reads a recovery record out of ZooKeeper, and stores it in place of its ancestors. */
final class RecoveryWriter {
  private static final Logger LOG = LoggerFactory.getLogger(RecoveryWriter.class);

  /** Below this, a complete record costs no more than one that follows a base. */
  private static final int VALUES_WORTH_A_BASE = 256;

  private static final int TIMEOUTS = 10;

  /** A complete record that every backend has, with a checksum of each of its values. */
  private record Base(long number, Map<String, Long> sums, Map<String, Long> objects) {}

  private final ZooKeeperClient zooKeeper;
  private final ValueStore values;
  private final RecoveryStore.Seal seal;
  private final RecoveryZnodes znodes;
  private final RecoveryAudit audit;
  private final Clock clock;
  private volatile @Nullable Base base;
  private long lastNumber;

  RecoveryWriter(
      ZooKeeperClient zooKeeper,
      ValueStore values,
      RecoveryStore.Seal seal,
      RecoveryZnodes znodes,
      RecoveryAudit audit,
      Clock clock) {
    this.zooKeeper = zooKeeper;
    this.values = values;
    this.seal = seal;
    this.znodes = znodes;
    this.audit = audit;
    this.clock = clock;
  }

  /** The next record will be complete. */
  void dropBase() {
    base = null;
  }

  /** The record gets the lineage's last number. {@code listings} must be from under the lock. */
  void write(
      RecoveryZnodes.State before,
      Lineage lineage,
      Map<RecoveryStore, RecoveryStore.Listing> listings,
      RecoveryLock lock)
      throws IOException {
    long number = lineage.last();
    Status last = before.status();
    RecoveryZnodes.State begun =
        znodes.replace(before, new Status(number, last.stamp(), last.taken()), lineage);
    long stamp = stamp(null);
    // Another node's record may have replaced the base.
    Base kept = base;
    Base usable =
        last.number() == lastNumber && kept != null && isEverywhere(kept, listings) ? kept : null;
    lastNumber = number;
    base = null;
    Map<String, Long> sums = new HashMap<>();
    RecoveryImage image = take(number, usable, sums);
    lock.requireHeld();
    List<byte[]> parts = seal.close(image);
    Map<String, Long> objects = new HashMap<>(usable == null ? Map.of() : usable.objects());
    for (int part = 0; part < parts.size(); part++) {
      objects.put(seal.nameOf(number, part), (long) parts.get(part).length);
    }
    if (store(image, parts, lineage)) {
      boolean worthIt =
          sums.size() >= VALUES_WORTH_A_BASE
              && (usable == null || image.values().size() < sums.size() / 4);
      base = !worthIt ? null : usable != null ? usable : new Base(number, sums, objects);
    }
    audit.expect(number, objects);
    znodes.replace(begun, new Status(number, stamp, image.taken()), lineage);
  }

  /** The highest transaction id of ZooKeeper's that changed anything which a record holds. */
  long stamp(@Nullable Watcher watcher) throws IOException {
    long stamp = JournalBackup.stamp(zooKeeper, watcher);
    for (String znode : List.of("", AccessList.BACKENDS, MaintenancePolicy.ZNODE)) {
      Stat stat = new Stat();
      zooKeeper.read(znode, watcher, stat);
      stamp = Math.max(stamp, stat.getMzxid());
    }
    return stamp;
  }

  /** The journal first, so that the values include all that it refers to. */
  private RecoveryImage take(long number, @Nullable Base from, Map<String, Long> sums)
      throws IOException {
    Instant taken = clock.instant();
    byte[] journal = JournalBackup.take(zooKeeper);
    Map<String, byte[]> changed = new HashMap<>();
    values
        .maintenance()
        .export(
            (key, record) -> {
              Long sum = UUID.nameUUIDFromBytes(record).getMostSignificantBits();
              sums.put(key, sum);
              if (from == null || !sum.equals(from.sums().get(key))) {
                changed.put(key, record);
              }
            });
    if (from != null) {
      from.sums().keySet().stream()
          .filter(key -> !sums.containsKey(key))
          .forEach(key -> changed.put(key, new byte[0]));
    }
    return new RecoveryImage(
        number,
        from == null ? 0 : from.number(),
        taken,
        VolumeConfig.read(zooKeeper).encode(),
        values.backends().table().encode(),
        MaintenancePolicy.read(zooKeeper, null).encode(),
        journal,
        changed);
  }

  /** Returns whether every backend took it. Another state's records are left alone. */
  private boolean store(RecoveryImage image, List<byte[]> parts, Lineage lineage)
      throws IOException {
    BackendTable table = BackendTable.decode(image.backends());
    List<RecoveryStore> stores = RecoveryStore.allOf(table, values.backends(), seal);
    Quorum puts = new Quorum(stores, store -> store.put(image.number(), parts));
    int needed = table.quorum();
    if (puts.await(needed, zooKeeper.timeout().multipliedBy(TIMEOUTS)).size() < needed) {
      throw new IOException(String.join("; ", puts.failures()));
    }
    List<RecoveryStore> holders = puts.await(stores.size(), Quorum.FOR_STRAGGLERS);
    Quorum deletions =
        new Quorum(
            holders,
            store ->
                store.delete(
                    store.list(),
                    old -> old != image.number() && old != image.base() && lineage.covers(old)));
    if (deletions.await(holders.size(), Quorum.FOR_STRAGGLERS).size() < holders.size()) {
      LOG.debug("Old recovery records stay for now: {}", deletions.failures());
    }
    return holders.size() == stores.size();
  }

  private boolean isEverywhere(Base complete, Map<RecoveryStore, RecoveryStore.Listing> listings)
      throws IOException {
    return RecoveryStore.allOf(values.backends().table(), values.backends(), seal).stream()
        .map(listings::get)
        .allMatch(listing -> listing != null && listing.includes(complete.objects()));
  }
}
