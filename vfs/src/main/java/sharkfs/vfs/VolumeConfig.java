package sharkfs.vfs;

import java.io.IOException;
import java.time.Clock;
import java.time.Instant;
import sharkfs.backends.BackendTable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.Coordinator;
import sharkfs.backends.zk.Membership;
import sharkfs.backends.zk.Secret;
import sharkfs.vfs.cluster.LockBoard;
import sharkfs.vfs.cluster.Recalls;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.journal.Journal;

/** What was chosen when a volume was created. It is the data of the volume's top znode. */
public record VolumeConfig(boolean sharePublic) {
  private static final int FORMAT = 1;

  /** Makes an empty volume whose root directory belongs to the given user and group. */
  public void create(Coordinator coordinator, Secret owner, BackendTable backends, int uid, int gid)
      throws IOException {
    new Membership(coordinator).found(owner, encode());
    Recalls.format(coordinator);
    LockBoard.format(coordinator);
    ValueStore.format(coordinator, backends, Clock.systemUTC());
    Journal.format(
        coordinator, genesis -> new Namespace(genesis, Instant.now()).createRoot(uid, gid));
  }

  public static VolumeConfig read(Coordinator coordinator) throws IOException {
    coordinator.roster(null); // Says why, if this credential is no good or the volume is not there.
    return decode(coordinator.call(zk -> zk.getData(coordinator.path(""), false, null)));
  }

  byte[] encode() {
    return new Encoder().u8(FORMAT).u8(sharePublic ? 1 : 0).toBytes();
  }

  static VolumeConfig decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("the volume", bytes);
    in.expectFormat(FORMAT);
    return new VolumeConfig(in.u8() != 0);
  }
}
