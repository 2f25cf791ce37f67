package sharkfs.vfs.config;

import java.io.IOException;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/** A volume's format, and what was chosen when it was created. It is the data of its top znode. */
public record VolumeConfig(VolumeFormat format, boolean sharePublic) {
  public VolumeConfig(int format, boolean sharePublic) {
    this(VolumeFormat.of(format), sharePublic);
  }

  public VolumeConfig(boolean sharePublic) {
    this(VolumeFormat.LATEST, sharePublic);
  }

  public static VolumeConfig read(ZooKeeperClient zooKeeper) throws IOException {
    // Says why, if this credential is invalid, or the volume is not there or of a later release.
    zooKeeper.accessList(null);
    return decode(zooKeeper.call(zk -> zk.getData(zooKeeper.path(""), false, null)));
  }

  public VolumeConfig with(VolumeFormat other) {
    return new VolumeConfig(other, sharePublic);
  }

  public byte[] encode() {
    Encoder out = new Encoder().u8(format.number()).u8(sharePublic ? 1 : 0);
    if (!format.equals(VolumeFormat.of(format.number()))) {
      out.u64(format.optional()).u64(format.toWrite()).u64(format.toMount());
    }
    return out.toBytes();
  }

  public static VolumeConfig decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("the volume", bytes);
    int number = in.formatUpTo(VolumeFormat.LATEST);
    boolean sharePublic = in.u8() != 0;
    return number > 1 && in.hasMore()
        ? new VolumeConfig(new VolumeFormat(number, in.u64(), in.u64(), in.u64()), sharePublic)
        : new VolumeConfig(number, sharePublic);
  }
}
