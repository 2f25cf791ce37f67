package sharkfs.vfs.config;

import java.io.IOException;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/** What was chosen when a volume was created. It is the data of the volume's top znode. */
public record VolumeConfig(int format, boolean sharePublic) {
  /** The format of new volumes. */
  public static final int LATEST_FORMAT = 2;

  public VolumeConfig(boolean sharePublic) {
    this(LATEST_FORMAT, sharePublic);
  }

  public static VolumeConfig read(ZooKeeperClient zooKeeper) throws IOException {
    // Says why, if this credential is invalid or the volume is not there.
    zooKeeper.accessList(null);
    return decode(zooKeeper.call(zk -> zk.getData(zooKeeper.path(""), false, null)));
  }

  public byte[] encode() {
    return new Encoder().u8(format).u8(sharePublic ? 1 : 0).toBytes();
  }

  public static VolumeConfig decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("the volume", bytes);
    return new VolumeConfig(in.formatUpTo(LATEST_FORMAT), in.u8() != 0);
  }
}
