package sharkfs.vfs;

import java.io.IOException;
import java.time.Clock;
import java.time.Instant;
import java.util.Map;
import sharkfs.backends.ValueStore;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.backends.zk.ZooKeeperSecret;
import sharkfs.vfs.cluster.LeaseRecalls;
import sharkfs.vfs.cluster.LockZnodes;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.gc.GcBarrier;
import sharkfs.vfs.inode.Namespace;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.journal.JournalBackup;
import sharkfs.vfs.recovery.RecoveryImage;
import sharkfs.vfs.recovery.RecoveryLog;
import sharkfs.vfs.snapshot.MaintenancePolicy;

/** Writes a volume's first metadata to ZooKeeper: empty, or from a recovery record. */
public final class VolumeFormatter {
  private VolumeFormatter() {}

  /** Makes an empty volume whose root directory belongs to the given user and group. */
  public static void create(
      VolumeConfig config,
      ZooKeeperClient zooKeeper,
      ZooKeeperSecret owner,
      BackendTable backends,
      int uid,
      int gid)
      throws IOException {
    format(config, zooKeeper, owner, backends, MaintenancePolicy.DEFAULT);
    RecoveryLog.format(zooKeeper);
    Journal.format(
        zooKeeper, transaction -> new Namespace(transaction, Instant.now()).createRoot(uid, gid));
  }

  /**
   * Makes a volume what a recovery record says. Scheduled collection is off, so that the old state
   * can still be chosen, should it turn out to be alive.
   */
  public static void restore(
      ZooKeeperClient zooKeeper, ZooKeeperSecret owner, BackendTable backends, RecoveryImage image)
      throws IOException {
    if (zooKeeper.call(zk -> zk.exists(zooKeeper.path(""), false)) != null) {
      throw new IOException(
          "that ZooKeeper has metadata of this volume already; if it is no good, delete "
              + zooKeeper.path(""));
    }
    format(
        VolumeConfig.decode(image.config()),
        zooKeeper,
        owner,
        backends,
        MaintenancePolicy.decode(image.policy()).withoutCollection());
    RecoveryLog.format(zooKeeper, image);
    try (ValueStore values =
        new ValueStore(
            zooKeeper,
            (number, url) -> {
              throw new IOException("no backend should be needed here");
            })) {
      for (Map.Entry<String, byte[]> value : image.values().entrySet()) {
        values.maintenance().restore(value.getKey(), value.getValue());
      }
    }
    JournalBackup.restore(zooKeeper, image.journal(), image.nextEpoch());
  }

  private static void format(
      VolumeConfig config,
      ZooKeeperClient zooKeeper,
      ZooKeeperSecret owner,
      BackendTable backends,
      MaintenancePolicy policy)
      throws IOException {
    new AccessAdmin(zooKeeper).createVolume(owner, config.format(), config.encode());
    LeaseRecalls.format(zooKeeper);
    LockZnodes.format(zooKeeper);
    GcBarrier.format(zooKeeper);
    if (config.format().number() >= 2) {
      zooKeeper.attempt(batch -> batch.create(AccessList.READERS, ZnodeBatch.NO_DATA));
    }
    policy.write(zooKeeper);
    ValueStore.format(zooKeeper, backends, Clock.systemUTC());
  }
}
