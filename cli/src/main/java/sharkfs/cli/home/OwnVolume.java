package sharkfs.cli.home;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import sharkfs.backends.DurableFiles;
import sharkfs.backends.Faults;
import sharkfs.backends.zk.Coordinator;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.sys.ThisProcess;
import sharkfs.vfs.VolumeConfig;

/** The volume whose metadata lives in this home. Its key file is what says that it exists. */
public final class OwnVolume {
  private static final Duration DEFAULT_PATIENCE = Duration.ofSeconds(30);

  private OwnVolume() {}

  /** Makes the volume with the default settings if there is none yet. */
  public static NodeFiles ensure(Home home) throws IOException {
    return Files.exists(home.keyFile())
        ? home.node(Credential.read(home.keyFile()).volumeId())
        : create(home, new VolumeConfig(BackendUrls.normalize(List.of()), 0, false));
  }

  public static NodeFiles create(Home home, VolumeConfig config) throws IOException {
    refuseIfPresent(home);
    DurableFiles.createDirectories(home.volume());
    try (ProcessLock lock = lock(home)) {
      refuseIfPresent(home);
      for (Path directory : BackendUrls.directories(config.backends(), home)) {
        tryOut(directory);
      }
      // Built aside, so that metadata without a key can only mean that the key has been lost.
      Path draft = home.volume().resolve("zookeeper.new");
      Credential credential = Credential.generate();
      try (EmbeddedZooKeeper server = new EmbeddedZooKeeper(draft, credential.zookeeperSecret());
          Coordinator coordinator = connect(server, credential)) {
        config.create(coordinator, ThisProcess.uid(), ThisProcess.gid());
      }
      credential.write(home.keyFile());
      return home.node(credential.volumeId());
    }
  }

  /** Whoever runs the volume's ZooKeeper must hold this. */
  public static ProcessLock lock(Home home) throws IOException {
    ProcessLock lock = ProcessLock.tryAcquire(home.volume().resolve("lock"));
    if (lock == null) {
      throw new IOException(
          "the volume in " + home.volume() + " is in use by another shark process");
    }
    return lock;
  }

  public static EmbeddedZooKeeper startZooKeeper(Home home, Credential credential)
      throws IOException {
    Path draft = home.volume().resolve("zookeeper.new");
    if (!Files.exists(metadata(home))) {
      if (!Files.exists(draft)) {
        throw new IOException("the volume's metadata is missing; restore " + metadata(home));
      }
      Files.move(draft, metadata(home));
      DurableFiles.syncDirectory(home.volume());
    }
    return new EmbeddedZooKeeper(metadata(home), credential.zookeeperSecret());
  }

  public static Coordinator connect(EmbeddedZooKeeper server, Credential credential)
      throws IOException {
    Duration patience =
        Duration.ofSeconds(Long.getLong("shark.patience", DEFAULT_PATIENCE.toSeconds()));
    return new Coordinator(
        server.address(), credential.volumeId(), credential.zookeeperSecret(), patience);
  }

  private static Path metadata(Home home) {
    return home.volume().resolve("zookeeper");
  }

  private static void refuseIfPresent(Home home) throws IOException {
    if (Files.exists(home.keyFile())) {
      throw new IOException(
          "there is a volume in "
              + home.volume()
              + " already; set "
              + Home.VARIABLE
              + " to make another");
    } else if (Files.exists(metadata(home))) {
      throw new IOException(
          "there is a volume in "
              + home.volume()
              + ", but its key is missing; restore "
              + home.keyFile());
    }
  }

  private static void tryOut(Path backend) throws IOException {
    try {
      DurableFiles.createDirectories(backend);
      Path probe = backend.resolve("probe-" + UUID.randomUUID());
      DurableFiles.write(probe, ByteBuffer.allocate(1));
      Files.delete(probe);
    } catch (IOException e) {
      throw new IOException(
          "cannot use the backend file:" + backend + ": " + Faults.describe(e), e);
    }
  }
}
