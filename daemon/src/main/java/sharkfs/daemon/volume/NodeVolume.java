package sharkfs.daemon.volume;

import java.io.Closeable;
import java.io.IOException;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.cache.BlockCache;
import sharkfs.common.CloseStack;
import sharkfs.daemon.home.CacheLocation;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.home.OwnVolume;
import sharkfs.swarm.PeerNetwork;
import sharkfs.vfs.SavedState;
import sharkfs.vfs.Volume;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.OpenFilesMode;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.recovery.RecoveryLog;

/**
 * A node's open volume, with its connection, cache and peers. The caller must hold the node's lock.
 */
public final class NodeVolume implements Closeable {
  /** How the node is to use the volume. */
  public record Options(
      NodeFiles.SavedSettings saved,
      long spoolBytes,
      boolean readOnly,
      boolean strict,
      @Nullable PeerSettings peering,
      Duration timeout,
      OpenFilesMode openFiles,
      boolean dirsync) {
    /** For a command, which waits only briefly for what is down. */
    public Options(
        NodeFiles.SavedSettings saved,
        long spoolBytes,
        boolean readOnly,
        boolean strict,
        @Nullable PeerSettings peering) {
      this(
          saved,
          spoolBytes,
          readOnly,
          strict,
          peering,
          OwnVolume.TIMEOUT,
          OpenFilesMode.DEFAULT,
          true);
    }
  }

  public final BlockCache blocks;
  public final PeerNetwork peers;
  public final VolumeConnection connection;
  final VolumeConfig config;
  public final RecoveryLog recovery;
  public final Volume volume;

  private final Home home;
  private final CloseStack closers = new CloseStack();

  /** Closed after the volume, so as to record its last commits. */
  private @Nullable RecoveryRecorder recorder;

  private @Nullable ScheduledMaintenance maintenance;
  private @Nullable FriendMonitor friendMonitor;

  public NodeVolume(NodeFiles files, Credential credential, Options options) throws IOException {
    home = files.home();
    try {
      blocks = closers.add(openCache(files, options.saved(), credential));
      PeerSettings peering = options.peering();
      peers =
          closers.add(
              peering == null
                  ? PeerNetwork.none()
                  : peering.join(files, credential, options.saved().id()));
      connection = closers.add(VolumeConnection.open(files.home(), credential));
      SavedState lastSeen = SavedState.read(files.state());
      config = connection.config(lastSeen);
      String readOnly = config.format().whyReadOnly();
      if (readOnly != null && !options.readOnly()) {
        throw new IOException(readOnly);
      }

      SharingMode sharing =
          connection.embedded() != null
              ? SharingMode.ALONE
              : options.strict() ? SharingMode.STRICT : SharingMode.PUSHED;
      Tuning tuning = TestTuning.fromProperties();
      NodeSettings settings =
          new NodeSettings(
              files.state(),
              options.saved().id(),
              options.spoolBytes(),
              options.readOnly(),
              sharing,
              tuning,
              Clock.systemUTC(),
              options.timeout(),
              options.openFiles(),
              options.dirsync());
      recovery =
          new RecoveryLog(
              connection.zooKeeper(),
              connection.values(),
              credential.keys(),
              settings.id(),
              settings.clock());
      closers.add(this::closeRecorder);
      volume =
          closers.add(
              new Volume(
                  connection.zooKeeper(),
                  config,
                  credential.keys(),
                  connection.values(),
                  blocks,
                  peers,
                  recovery,
                  settings,
                  lastSeen));
    } catch (IOException | RuntimeException e) {
      closers.abandon(e);
      throw e;
    }
  }

  /** With {@code asHead}, it also does what {@code serve} does for a volume that is served. */
  public void start(boolean asHead) {
    recorder = asHead ? new RecoveryRecorder(connection.zooKeeper(), recovery) : null;
    volume.start();
    if (asHead) {
      maintenance =
          closers.add(new ScheduledMaintenance(home, connection.zooKeeper(), () -> volume));
      friendMonitor =
          closers.add(new FriendMonitor(connection.zooKeeper(), connection.values(), recovery));
    }
  }

  public List<String> problems() {
    Stream<String> own =
        Stream.of(
            recorder == null ? null : recorder.problem(),
            maintenance == null ? null : maintenance.problem());
    return Stream.concat(
            own.filter(Objects::nonNull),
            friendMonitor == null ? Stream.empty() : friendMonitor.problems().stream())
        .filter(
            problem ->
                !problem.equals(connection.zooKeeper().refusal())) // The volume reports that one.
        .toList();
  }

  private void closeRecorder() {
    if (recorder != null) {
      recorder.close();
    }
  }

  /** It accepts both kinds of token, so that it can open before the volume's settings are known. */
  public static BlockCache openCache(
      NodeFiles files, NodeFiles.SavedSettings saved, Credential credential) {
    CacheLocation location = CacheLocation.of(files);
    return new BlockCache(
        location.directory(), saved.cacheBytes(), credential.keys().tokenizer(true), location);
  }

  @Override
  public void close() throws IOException {
    closers.close();
  }
}
