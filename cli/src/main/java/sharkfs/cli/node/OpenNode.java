package sharkfs.cli.node;

import java.io.Closeable;
import java.io.IOException;
import java.time.Clock;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.Coordinator;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.cache.BlockCache;
import sharkfs.cli.home.BackendUrls;
import sharkfs.cli.home.Credential;
import sharkfs.cli.home.Home;
import sharkfs.cli.home.NodeFiles;
import sharkfs.cli.home.OwnVolume;
import sharkfs.vfs.NodeSettings;
import sharkfs.vfs.Tuning;
import sharkfs.vfs.Volume;
import sharkfs.vfs.VolumeConfig;

/** A volume and all that it runs on. The caller must hold the node's lock. */
final class OpenNode implements Closeable {
  final BlockCache blocks;
  final VolumeConfig config;
  final Volume volume;

  private final Closers closers = new Closers();

  OpenNode(NodeFiles files, NodeFiles.Memo memo, long spoolBytes, boolean readOnly)
      throws IOException {
    try {
      Home home = files.home();
      Credential credential = Credential.read(home.keyFile());
      blocks = closers.add(openCache(files, memo, credential));
      closers.add(OwnVolume.lock(home));
      EmbeddedZooKeeper server = closers.add(OwnVolume.startZooKeeper(home, credential));
      Coordinator coordinator = closers.add(OwnVolume.connect(server, credential));
      config = VolumeConfig.read(coordinator);
      ValueStore values =
          closers.add(
              new ValueStore(
                  coordinator, BackendUrls.open(config.backends(), home), config.faults()));
      Tuning tuning = Boolean.getBoolean("shark.tiny") ? Tuning.TINY : Tuning.DEFAULT;
      NodeSettings settings =
          new NodeSettings(
              files.state(), memo.id(), spoolBytes, readOnly, tuning, Clock.systemUTC());
      volume =
          closers.add(new Volume(coordinator, config, credential.keys(), values, blocks, settings));
    } catch (IOException | RuntimeException e) {
      closers.abandon(e);
      throw e;
    }
  }

  /** It accepts both kinds of token, so that it can open before the volume's settings are known. */
  static BlockCache openCache(NodeFiles files, NodeFiles.Memo memo, Credential credential) {
    return new BlockCache(files.cache(), memo.cacheBytes(), credential.keys().tokenizer(true));
  }

  @Override
  public void close() throws IOException {
    closers.close();
  }
}
