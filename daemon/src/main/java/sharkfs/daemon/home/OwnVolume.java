package sharkfs.daemon.home;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.backends.zk.ZooKeeperEndpoint;
import sharkfs.common.DurableFiles;
import sharkfs.sys.ThisProcess;
import sharkfs.vfs.VolumeFormatter;
import sharkfs.vfs.config.VolumeConfig;

/** The volume that was created in this home. Its key file is what says that it exists. */
public final class OwnVolume {
  /** The timeout of requests to ZooKeeper, the head and backends. */
  public static final Duration TIMEOUT = Duration.ofSeconds(Long.getLong("shark.patience", 30));

  /** Gives a volume its first znodes. */
  public interface Formatter {
    void format(ZooKeeperClient zooKeeper) throws IOException;
  }

  private OwnVolume() {}

  /** Makes the volume with the default settings if there is none yet. */
  public static Credential ensure(Home home) throws IOException {
    return Files.exists(home.keyFile())
        ? Credential.read(home.keyFile())
        : create(home, newConfig(false), BackendUrls.parse(List.of()), new Redundancy(0, 1), null);
  }

  /** For a new volume. Tests ask for an earlier format through a system property. */
  public static VolumeConfig newConfig(boolean sharePublic) {
    return new VolumeConfig(
        Integer.getInteger("shark.createFormat", VolumeFormat.LATEST), sharePublic);
  }

  /** Without an ensemble, the metadata lives in the home. */
  public static Credential create(
      Home home,
      VolumeConfig config,
      List<BackendUrls.Spec> backends,
      Redundancy redundancy,
      Credential.@Nullable Ensemble ensemble)
      throws IOException {
    BackendTable table =
        BackendTable.of(redundancy, backends.stream().map(BackendUrls.Spec::url).toList());
    refuseIfPresent(home);
    DurableFiles.createDirectories(home.volume());
    probe(home, backends);
    Credential owner = Credential.forNewVolume(ensemble);
    establish(
        home,
        owner,
        backends,
        table,
        zooKeeper ->
            VolumeFormatter.create(
                config,
                zooKeeper,
                owner.zookeeperSecret(),
                table,
                ThisProcess.uid(),
                ThisProcess.gid()));
    return owner;
  }

  /** Makes the home a volume's owner. Until the key file is written, it can be repeated. */
  public static void establish(
      Home home,
      Credential owner,
      List<BackendUrls.Spec> backends,
      BackendTable table,
      Formatter formatter)
      throws IOException {
    refuseIfPresent(home);
    DurableFiles.createDirectories(home.volume());
    try (ProcessLock lock = lock(home)) {
      refuseIfPresent(home);
      prepare(home, owner, backends, formatter);
      RecoveryKey.write(home, owner, table);
      owner.write(home.keyFile());
      if (owner.ensemble() == null) {
        finishCreating(home);
      }
    }
  }

  /**
   * Gives the home's volume other metadata. What was in the home is set aside; what was in an
   * ensemble is deleted. If it fails, it can be repeated.
   */
  public static void replace(
      Home home,
      Credential owner,
      List<BackendUrls.Spec> backends,
      BackendTable table,
      Formatter formatter)
      throws IOException {
    try (ProcessLock lock = lock(home)) {
      prepare(
          home,
          owner,
          backends,
          zooKeeper -> {
            new AccessAdmin(zooKeeper).deleteVolume();
            formatter.format(zooKeeper);
          });
      RecoveryKey.write(home, owner, table);
      if (owner.ensemble() == null) {
        if (Files.exists(metadata(home))) {
          Path aside = home.volume().resolve("zookeeper.replaced");
          removeTree(aside);
          Files.move(metadata(home), aside);
        }
        finishCreating(home);
      }
    }
  }

  private static void prepare(
      Home home, Credential owner, List<BackendUrls.Spec> backends, Formatter formatter)
      throws IOException {
    for (int number = 0; number < backends.size(); number++) {
      BackendUrls.keep(home, number, backends.get(number));
    }
    Credential.Ensemble ensemble = owner.ensemble();
    if (ensemble != null) {
      format(endpointOf(ensemble, home.volume()), owner, formatter);
    } else {
      // Built aside, so that metadata without a key can only mean that the key has been lost.
      removeTree(newMetadata(home));
      try (EmbeddedZooKeeper server =
          new EmbeddedZooKeeper(newMetadata(home), owner.zookeeperSecret())) {
        format(server.endpoint(), owner, formatter);
      }
    }
  }

  /** {@code certificates} is the directory that has this node's. */
  public static ZooKeeperEndpoint endpointOf(Credential.Ensemble ensemble, Path certificates) {
    return new ZooKeeperEndpoint(
        ensemble.hosts(), true, ensemble.tls() ? Certificates.in(certificates) : null);
  }

  /** Whoever runs the volume's ZooKeeper must hold this. */
  public static ProcessLock lock(Home home) throws IOException {
    return ProcessLock.acquire(home.volume().resolve("lock"), "the volume in " + home.volume());
  }

  /** Whoever adds a backend holds this, since the number that it will get also names its keys. */
  public static ProcessLock lockBackends(Home home) throws IOException {
    return ProcessLock.acquire(home.volume().resolve("backends.lock"), "the table of backends");
  }

  /** Whether another process is running it. */
  public static boolean isInUse(Home home) throws IOException {
    return ProcessLock.isHeld(home.volume().resolve("lock"));
  }

  public static EmbeddedZooKeeper startZooKeeper(Home home, Credential credential)
      throws IOException {
    finishCreating(home);
    return new EmbeddedZooKeeper(metadata(home), credential.zookeeperSecret());
  }

  public static ZooKeeperClient connect(ZooKeeperEndpoint endpoint, Credential credential)
      throws IOException {
    return new ZooKeeperClient(
        endpoint, credential.volumeId(), credential.zookeeperSecret(), TIMEOUT);
  }

  private static void format(ZooKeeperEndpoint endpoint, Credential owner, Formatter formatter)
      throws IOException {
    try (ZooKeeperClient zooKeeper = connect(endpoint, owner)) {
      formatter.format(zooKeeper);
    }
  }

  private static void removeTree(Path directory) throws IOException {
    if (Files.exists(directory)) {
      DurableFiles.deleteTree(directory);
    }
  }

  private static void finishCreating(Home home) throws IOException {
    if (!Files.exists(metadata(home))) {
      if (!Files.exists(newMetadata(home))) {
        throw new IOException("the volume's metadata is missing; restore " + metadata(home));
      }
      Files.move(newMetadata(home), metadata(home));
      DurableFiles.syncDirectory(home.volume());
    }
  }

  private static Path metadata(Home home) {
    return home.volume().resolve("zookeeper");
  }

  private static Path newMetadata(Home home) {
    return home.volume().resolve("zookeeper.new");
  }

  private static void refuseIfPresent(Home home) throws IOException {
    if (Files.exists(home.keyFile())) {
      throw new IOException(
          "there is a volume in "
              + home.volume()
              + " already; set "
              + Home.VARIABLE
              + " to make another, or see 'shark recover --keep' to replace its state");
    } else if (Files.exists(metadata(home)) || Files.exists(ServedAddress.file(home))) {
      throw new IOException(
          "there is a volume in "
              + home.volume()
              + ", but its key is missing; restore "
              + home.keyFile());
    }
  }

  private static void probe(Home home, List<BackendUrls.Spec> backends) throws IOException {
    List<Backend> tried = new ArrayList<>();
    for (BackendUrls.Spec given : backends) {
      Backend backend = given.open(home);
      BackendUrls.probe(home, given.url(), backend, tried);
      tried.add(backend);
    }
  }
}
