package sharkfs.cli.node;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Clock;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.DurableFiles;
import sharkfs.cache.BlockCache;
import sharkfs.cli.home.Credential;
import sharkfs.cli.home.Home;
import sharkfs.cli.watch.Board;
import sharkfs.swarm.Peers;
import sharkfs.vfs.NodeSettings;
import sharkfs.vfs.Sharing;
import sharkfs.vfs.Volume;
import sharkfs.vfs.VolumeConfig;
import sharkfs.vfs.recovery.RecoveryLog;
import sharkfs.vfs.spool.Spool;

/** The owner's own view of its volume, with no mount. It is opened when it is first needed. */
final class HeadNode implements Chores.Source, Closeable {

  private static final long CACHE_BYTES = 256 << 20;

  final RecoveryLog recovery;

  private final Home home;
  private final Credential owner;
  private final Link link;
  private final Closers closers = new Closers();
  private @Nullable Volume volume;

  HeadNode(Home home, Credential owner, Link link) {
    this.home = home;
    this.owner = owner;
    this.link = link;
    recovery =
        new RecoveryLog(
            link.coordinator(), link.values(), owner.keys(), Board.HEAD, Clock.systemUTC());
  }

  @Override
  public synchronized Volume volume() throws IOException {
    if (volume == null) {
      Path state = home.cache().resolve("head-" + owner.volumeId());
      DurableFiles.createDirectories(state);
      try {
        BlockCache blocks =
            closers.add(new BlockCache(state, CACHE_BYTES, owner.keys().tokenizer(true)));
        NodeSettings settings =
            new NodeSettings(
                state,
                Board.HEAD,
                Spool.MIN_LIMIT,
                false,
                Sharing.PUSHED,
                TestTuning.fromProperties(),
                Clock.systemUTC());
        volume =
            closers.add(
                new Volume(
                    link.coordinator(),
                    VolumeConfig.read(link.coordinator()),
                    owner.keys(),
                    link.values(),
                    blocks,
                    closers.add(Peers.none()),
                    recovery,
                    settings));
      } catch (IOException | RuntimeException e) {
        closers.abandon(e);
        throw e;
      }
      volume.start();
    }
    return volume;
  }

  @Override
  public void close() throws IOException {
    closers.close();
  }
}
