package sharkfs.vfs.recovery;

import java.io.IOException;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.data.Stat;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.BackendTable;
import sharkfs.backends.Faults;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.Coordinator;
import sharkfs.backends.zk.Roster;
import sharkfs.vfs.VolumeConfig;
import sharkfs.vfs.VolumeKeys;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.journal.Backup;
import sharkfs.vfs.snapshot.Policy;

/** Writes recovery records. A node has one of these. */
public final class RecoveryLog {
  private static final Logger LOG = LoggerFactory.getLogger(RecoveryLog.class);
  static final String ZNODE = "recovery";
  private static final int FORMAT = 1;

  /** Below this, a complete record costs no more than one that follows a base. */
  private static final int VALUES_WORTH_A_BASE = 256;

  private static final Duration FOR_STRAGGLERS = Duration.ofSeconds(2);
  private static final int PATIENCES = 10;

  /** Work that deletes or changes records of values. */
  public interface Work {
    void run() throws IOException;
  }

  /**
   * What ZooKeeper says of the records.
   *
   * @param number the last that was given out, which may not have been written
   * @param stamp that of the volume when the last to have been written was taken
   */
  public record Status(long number, long stamp, Instant taken) {}

  /** A complete record that every backend has, with a checksum of each of its values. */
  private record Base(long number, Map<String, Long> sums) {}

  private final Coordinator coordinator;
  private final ValueStore values;
  private final Vault.Seal seal;
  private final long node;
  private final Clock clock;
  private @Nullable Base base;
  private long lastNumber;

  public RecoveryLog(
      Coordinator coordinator, ValueStore values, VolumeKeys keys, long node, Clock clock) {
    this.coordinator = coordinator;
    this.values = values;
    seal = new Vault.Seal(keys.recoveryKey());
    this.node = node;
    this.clock = clock;
  }

  /** {@code after} is the number of the record from which the volume was recovered, or 0. */
  public static void format(Coordinator coordinator, long after) throws IOException {
    coordinator.attempt(batch -> batch.create(ZNODE, encode(new Status(after, 0, Instant.EPOCH))));
  }

  public Status status() throws IOException {
    return status(new Stat());
  }

  /** Whether the last record lacks a change. The watcher hears of the next. */
  public boolean isBehind(@Nullable Watcher watcher) throws IOException {
    return stamp(watcher) != status().stamp();
  }

  /** No record is read from ZooKeeper meanwhile, since it could be torn. */
  public synchronized void whileNoneIsTaken(Work work) throws IOException {
    try (RecoveryLock lock = lock()) {
      work.run();
    }
  }

  /** Returns once a record of all that was committed before the call is on a quorum of backends. */
  public synchronized void write() throws IOException {
    try (RecoveryLock lock = lock()) {
      Stat stat = new Stat();
      Status before = status(stat);
      // A clock that is right also puts it after any record that a recovery failed to find.
      long number = Math.max(before.number() + 1, clock.millis());
      update(new Status(number, before.stamp(), before.taken()), stat.getVersion());
      long stamp = stamp(null);
      // Another node's record may have replaced the base.
      Base usable =
          before.number() == lastNumber && base != null && isEverywhere(base) ? base : null;
      lastNumber = number;
      base = null;
      Map<String, Long> sums = new HashMap<>();
      Image image = take(number, usable, sums);
      lock.requireHeld();
      if (store(image)) {
        Base next = usable != null && image.base() != 0 ? usable : new Base(number, sums);
        boolean worthIt =
            sums.size() >= VALUES_WORTH_A_BASE
                && (image.base() == 0 || image.values().size() < sums.size() / 4);
        base = worthIt ? next : null;
      }
      update(new Status(number, stamp, image.taken()), stat.getVersion() + 1);
    } catch (IOException e) {
      throw new IOException("cannot write the recovery record: " + Faults.describe(e), e);
    }
  }

  /** The journal first, so that the values include all that it refers to. */
  private Image take(long number, @Nullable Base from, Map<String, Long> sums) throws IOException {
    Instant taken = clock.instant();
    byte[] journal = Backup.take(coordinator);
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
    return new Image(
        number,
        from == null ? 0 : from.number(),
        taken,
        VolumeConfig.read(coordinator).encode(),
        values.backends().table().encode(),
        Policy.read(coordinator, null).encode(),
        journal,
        changed);
  }

  /** Returns whether every backend took it. */
  private boolean store(Image image) throws IOException {
    BackendTable table = BackendTable.decode(image.backends());
    List<Vault> vaults = vaultsOf(table);
    List<byte[]> parts = seal.close(image);
    Quorum puts = new Quorum(vaults, vault -> vault.put(image.number(), parts));
    int needed = table.quorum();
    if (puts.await(needed, coordinator.patience().multipliedBy(PATIENCES)).size() < needed) {
      throw new IOException(String.join("; ", puts.failures()));
    }
    List<Vault> holders = puts.await(vaults.size(), FOR_STRAGGLERS);
    Quorum deletions = new Quorum(holders, vault -> vault.keepOnly(image.number(), image.base()));
    if (deletions.await(holders.size(), FOR_STRAGGLERS).size() < holders.size()) {
      LOG.debug("Old recovery records stay for now: {}", deletions.failures());
    }
    return holders.size() == vaults.size();
  }

  /** A backend may have lost it, or a second volume that was recovered from this one deleted it. */
  private boolean isEverywhere(Base complete) throws IOException {
    List<Vault> vaults = vaultsOf(values.backends().table());
    Quorum listings =
        new Quorum(
            vaults,
            vault -> {
              if (!vault.list().containsKey(complete.number())) {
                throw new IOException("it lacks the base");
              }
            });
    return listings.await(vaults.size(), FOR_STRAGGLERS).size() == vaults.size();
  }

  private List<Vault> vaultsOf(BackendTable table) throws IOException {
    List<Vault> vaults = new ArrayList<>();
    for (int number : table.numbers(BackendTable.State.ACTIVE)) {
      vaults.add(new Vault(values.backends().get(number), seal));
    }
    return vaults;
  }

  /** The highest transaction id of ZooKeeper's that changed anything which a record holds. */
  private long stamp(@Nullable Watcher watcher) throws IOException {
    long stamp = Backup.stamp(coordinator, watcher);
    for (String znode : List.of(Roster.BACKENDS, Policy.ZNODE)) {
      Stat stat = new Stat();
      coordinator.read(znode, watcher, stat);
      stamp = Math.max(stamp, stat.getMzxid());
    }
    return stamp;
  }

  private RecoveryLock lock() throws IOException {
    return new RecoveryLock(coordinator, node, coordinator.patience().multipliedBy(2));
  }

  private Status status(Stat stat) throws IOException {
    Decoder in =
        new Decoder(
            "the state of the recovery record",
            Objects.requireNonNullElse(coordinator.read(ZNODE, null, stat), new byte[0]));
    in.expectFormat(FORMAT);
    return new Status(in.varint(), in.u64(), in.time());
  }

  private void update(Status status, int version) throws IOException {
    if (!coordinator.attempt(batch -> batch.set(ZNODE, encode(status), version))
        && !status.equals(status())) {
      throw new IOException("another node has taken over");
    }
  }

  private static byte[] encode(Status status) {
    return new Encoder()
        .u8(FORMAT)
        .varint(status.number())
        .u64(status.stamp())
        .time(status.taken())
        .toBytes();
  }
}
