package sharkfs.cli.home;

import java.io.IOException;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.HexFormat;
import sharkfs.backends.zk.Secret;
import sharkfs.vfs.VolumeKeys;

/** What it takes to use a volume. Never printed. */
public final class Credential {
  private static final int FORMAT = 1;
  private static final SecureRandom RANDOM = new SecureRandom();

  private record Stored(int format, String volume, String dataKey, String zookeeperKey) {}

  private final Stored stored;

  private Credential(Stored stored) {
    this.stored = stored;
  }

  static Credential generate() {
    return new Credential(
        new Stored(FORMAT, random(16), random(VolumeKeys.SECRET_BYTES), random(32)));
  }

  public static Credential read(Path file) throws IOException {
    Stored stored = Json.read(file, FORMAT, Stored.class, "volume", "data_key", "zookeeper_key");
    if (!(stored.volume() + " " + stored.dataKey() + stored.zookeeperKey())
        .matches("[0-9a-f]{32} [0-9a-f]{128}")) {
      throw new IOException(file + " is damaged: a key is malformed");
    }
    return new Credential(stored);
  }

  void write(Path file) throws IOException {
    Json.write(file, stored);
  }

  public String volumeId() {
    return stored.volume();
  }

  public VolumeKeys keys() {
    return new VolumeKeys(HexFormat.of().parseHex(stored.dataKey()));
  }

  public Secret zookeeperSecret() {
    return new Secret(HexFormat.of().parseHex(stored.zookeeperKey()));
  }

  private static String random(int length) {
    byte[] bytes = new byte[length];
    RANDOM.nextBytes(bytes);
    return HexFormat.of().formatHex(bytes);
  }
}
