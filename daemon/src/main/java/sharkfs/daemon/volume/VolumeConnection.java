package sharkfs.daemon.volume;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.cloud.CloudKeys;
import sharkfs.backends.cloud.CloudUrl;
import sharkfs.backends.head.OriginClient;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.request.Backends;
import sharkfs.backends.request.HedgingPolicy;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.Role;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.backends.zk.ZooKeeperEndpoint;
import sharkfs.common.CloseStack;
import sharkfs.common.DurableFiles;
import sharkfs.common.ErrorMessages;
import sharkfs.daemon.home.BackendUrls;
import sharkfs.daemon.home.Certificates;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.LocalZooKeeper;
import sharkfs.daemon.home.OwnVolume;
import sharkfs.daemon.home.RecoveryKey;
import sharkfs.daemon.home.ServedAddress;
import sharkfs.net.RefusedException;
import sharkfs.net.TlsDialer;
import sharkfs.net.VolumeName;
import sharkfs.vfs.SavedState;
import sharkfs.vfs.config.VolumeConfig;

/** This process's connection to a volume's ZooKeeper and backends, direct or through the head. */
public final class VolumeConnection implements Closeable {
  private static final Duration HELLO_TIMEOUT = Duration.ofSeconds(5);

  /** Set to 1, it has a node reach the clouds itself, with keys from where the SDKs look. */
  private static final String DIRECT = "SHARK_DIRECT_CLOUDS";

  private static final String FOREIGN_OWNER =
      "that is an owner's key, which works only in its own home; use 'shark invite'";

  private final Home home;
  private final Credential credential;
  private final CloseStack closers = new CloseStack();
  private final ZooKeeperClient zooKeeper;
  private final ValueStore values;
  private @Nullable EmbeddedZooKeeper embedded;
  private @Nullable OriginClient head;
  private @Nullable IOException headFailure;

  /** The owner runs ZooKeeper here unless there is an ensemble, or {@code served} says where. */
  public VolumeConnection(Home home, Credential credential, @Nullable ServedAddress served)
      throws IOException {
    this(home, credential, served, null);
  }

  private VolumeConnection(
      Home home,
      Credential credential,
      @Nullable ServedAddress served,
      @Nullable ZooKeeperEndpoint running)
      throws IOException {
    this.home = home;
    this.credential = credential;
    try {
      Credential.Ensemble ensemble = credential.ensemble();
      Path certificates =
          credential.isOwners() ? home.volume() : home.node(credential.volumeId()).state();
      if (!credential.isOwners()) {
        TlsDialer dialer = new TlsDialer(credential.name(), credential.identity());
        head = closers.add(new OriginClient(dialer, OwnVolume.TIMEOUT));
        headFailure = tryHello(head);
        if (headFailure instanceof RefusedException) {
          throw headFailure;
        } else if (headFailure == null) {
          head.prepareForBulk();
        }
        Certificates.write(credential.identity(), certificates);
      }
      ZooKeeperEndpoint endpoint;
      if (ensemble != null) {
        endpoint = OwnVolume.endpointOf(ensemble, certificates);
      } else if (!credential.isOwners() || served != null) {
        String address = served != null ? served.local() : credential.name().address().toString();
        endpoint = new ZooKeeperEndpoint(address, false, Certificates.in(certificates));
      } else if (running != null) {
        endpoint = running;
      } else {
        closers.add(OwnVolume.lock(home));
        embedded = closers.add(OwnVolume.startZooKeeper(home, credential));
        endpoint = embedded.endpoint();
        closers.add(LocalZooKeeper.announce(home, endpoint));
      }
      zooKeeper = closers.add(OwnVolume.connect(endpoint, credential));
      if (head != null) {
        closers.add(new RevocationMonitor(head, zooKeeper));
      }
      values =
          closers.add(
              new ValueStore(zooKeeper, opener(), hedging(), Clock.systemUTC(), new Random()));
    } catch (IOException | RuntimeException e) {
      closers.abandon(e);
      throw e;
    }
  }

  static VolumeConnection open(Home home, Credential credential) throws IOException {
    if (credential.isOwners() && !Files.exists(home.keyFile())) {
      throw new IOException(FOREIGN_OWNER);
    }
    return new VolumeConnection(
        home,
        credential,
        credential.isOwners() && ServedAddress.isRunning(home)
            ? ServedAddress.require(home)
            : null);
  }

  public static VolumeConnection toOwnVolume(Home home) throws IOException {
    if (!Files.exists(home.keyFile())) {
      throw new IOException("there is no volume in " + home.volume() + "; run this on the head");
    }
    return open(home, Credential.read(home.keyFile()));
  }

  /** For work on the backends alone, which can go on beside a mount that is not served. */
  public static VolumeConnection toOwnStore(Home home) throws IOException {
    Optional<ZooKeeperEndpoint> running =
        Files.exists(home.keyFile()) ? LocalZooKeeper.find(home) : Optional.empty();
    return running.isPresent()
        ? new VolumeConnection(home, Credential.read(home.keyFile()), null, running.get())
        : toOwnVolume(home);
  }

  /** Leaves the home's copy of a node's certificates alone, since a daemon may be using another. */
  public static VolumeConnection toInspect(Home home, Credential credential) throws IOException {
    if (credential.isOwners()) {
      if (!Files.exists(home.keyFile())
          || !Credential.read(home.keyFile()).volumeId().equals(credential.volumeId())) {
        throw new IOException(FOREIGN_OWNER);
      }
      return toOwnStore(home);
    }
    Path scratch = Files.createTempDirectory("shark");
    Closeable remove = () -> DurableFiles.deleteTree(scratch);
    try {
      Home scratchHome = new Home(scratch, scratch);
      Files.createDirectories(scratchHome.node(credential.volumeId()).state());
      VolumeConnection connection = new VolumeConnection(scratchHome, credential, null);
      connection.closers.add(remove);
      return connection;
    } catch (IOException e) {
      remove.close();
      throw e;
    }
  }

  /** For the owner, once the backends have changed. */
  public void recordBackends() throws IOException {
    RecoveryKey.write(home, credential, values.backends().table());
    RecoveryLogs.of(this, credential).write();
  }

  public ValueStore values() {
    return values;
  }

  public ZooKeeperClient zooKeeper() {
    return zooKeeper;
  }

  /** For the owner. */
  public Credential invite(VolumeName name, Role role) throws IOException {
    Credential invited = credential.issue(Certificates.authority(home), name, role);
    new AccessAdmin(zooKeeper).admit(invited.id(), role, invited.zookeeperSecret());
    return invited;
  }

  /** The ZooKeeper server, if it runs in this process. */
  public @Nullable EmbeddedZooKeeper embedded() {
    return embedded;
  }

  /** Falls back on what the node saved, if there is that and ZooKeeper is out of reach. */
  VolumeConfig config(@Nullable SavedState saved) throws IOException {
    IOException down = credential.ensemble() == null ? headFailure : null;
    if (saved == null && down != null) {
      throw down;
    } else if (saved != null
        && embedded == null
        && !zooKeeper.awaitConnection(
            down != null ? Duration.ZERO : HELLO_TIMEOUT.multipliedBy(2))) {
      return saved.config();
    }
    return VolumeConfig.read(zooKeeper);
  }

  /** The directories that this process reads and writes as backends. */
  public List<Path> directories() throws IOException {
    if (head != null || !zooKeeper.isConnected()) {
      return List.of();
    }
    return values.backends().table().rows().stream()
        .filter(row -> row.state() != BackendTable.State.DRAINED)
        .flatMap(row -> BackendUrls.directory(home, row.url()).stream())
        .toList();
  }

  /** Asks the head why it cannot be used, if it cannot. */
  public Optional<String> diagnose() {
    return Optional.ofNullable(head).map(VolumeConnection::tryHello).map(ErrorMessages::describe);
  }

  @Override
  public void close() throws IOException {
    closers.close();
  }

  private Backends.Opener opener() {
    OriginClient relay = head;
    if (relay == null) {
      return (number, url) -> BackendUrls.open(home, number, url);
    }
    boolean direct = "1".equals(System.getenv(DIRECT));
    return (number, url) ->
        direct && CloudUrl.isCloud(url)
            ? BackendUrls.open(home, url, () -> CloudKeys.NONE)
            : relay.backend(number, url);
  }

  /** The system properties are for tests, and not for users. */
  private static HedgingPolicy hedging() {
    HedgingPolicy defaults = HedgingPolicy.DEFAULT;
    return new HedgingPolicy(
        defaults.trigger(),
        Duration.ofMillis(Long.getLong("shark.hedgeMillis", defaults.floor().toMillis())),
        !Boolean.getBoolean("shark.unranked"));
  }

  private static @Nullable IOException tryHello(OriginClient head) {
    try {
      head.hello(HELLO_TIMEOUT);
      return null;
    } catch (IOException e) {
      return e;
    }
  }
}
