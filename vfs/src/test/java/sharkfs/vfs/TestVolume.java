package sharkfs.vfs;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.function.Executable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.DirectoryBackend;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.backends.zk.ZooKeeperEndpoint;
import sharkfs.backends.zk.ZooKeeperSecret;
import sharkfs.cache.BlockCache;
import sharkfs.swarm.PeerNetwork;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.OpenFilesMode;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.config.VolumeKeys;
import sharkfs.vfs.recovery.RecoveryLog;

/** A new volume on a real ZooKeeper and a directory, and nodes that open it in this process. */
final class TestVolume implements Closeable {
  private static final ZooKeeperSecret SECRET = new ZooKeeperSecret(new byte[] {1});

  private final Path directory;
  private final VolumeConfig config;
  private final Path backends;
  final VolumeKeys keys;
  private final EmbeddedZooKeeper server;
  private final ZooKeeperClient observer;
  private final List<TestNode> nodes = new ArrayList<>();

  /** Runs before any node stores an object, and may hold that up or fail it. */
  volatile Executable beforePut = () -> {};

  /** Whether the nodes that are opened from now on may defer changes. */
  boolean defers;

  TestVolume(Path directory, boolean sharePublic) throws IOException {
    this(directory, sharePublic, new Redundancy(0, 1), 1);
  }

  TestVolume(Path directory, boolean sharePublic, Redundancy redundancy, int backends)
      throws IOException {
    this(directory, new VolumeConfig(sharePublic), redundancy, backends);
  }

  static TestVolume inFormat(int format, Path directory) throws IOException {
    return new TestVolume(directory, new VolumeConfig(format, false), new Redundancy(0, 1), 1);
  }

  private TestVolume(Path directory, VolumeConfig config, Redundancy redundancy, int backends)
      throws IOException {
    this.directory = directory;
    this.backends = directory;
    keys = new VolumeKeys(UUID.randomUUID().toString().getBytes(UTF_8));
    this.config = config;
    List<String> urls = new ArrayList<>();
    for (int number = 0; number < backends; number++) {
      urls.add("file:" + Files.createDirectories(backend(number)));
    }
    server = new EmbeddedZooKeeper(directory.resolve("zookeeper"), SECRET);
    observer = connect(server.endpoint().hosts());
    VolumeFormatter.create(config, observer, SECRET, BackendTable.of(redundancy, urls), 0, 0);
  }

  private TestVolume(TestVolume original, Path directory) throws IOException {
    this.directory = directory;
    backends = original.backends;
    keys = original.keys;
    config = original.config;
    copyTree(original.directory.resolve("zookeeper"), directory.resolve("zookeeper"));
    server = new EmbeddedZooKeeper(directory.resolve("zookeeper"), SECRET);
    observer = connect(server.endpoint().hosts());
    for (String znode : List.of(AccessList.GC_PRESENCE, "nodes")) {
      for (String node : observer.children(znode, null)) {
        delete(znode + "/" + node);
      }
    }
  }

  /** A second state of the volume, on the same backends, whose nodes' sessions have ended. */
  TestVolume copyTo(Path place) throws IOException {
    return new TestVolume(this, place);
  }

  static void copyTree(Path from, Path to) throws IOException {
    Files.createDirectories(to.getParent());
    try (Stream<Path> paths = Files.walk(from)) {
      for (Path path : paths.toList()) {
        Files.copy(path, to.resolve(from.relativize(path)));
      }
    }
  }

  ZooKeeperClient owner() {
    return observer;
  }

  String address() {
    return server.endpoint().hosts();
  }

  Path packs() {
    return backend(0);
  }

  Path backend(int number) {
    return backends.resolve("packs" + number);
  }

  Path home(int id) {
    return directory.resolve("node" + id);
  }

  TestNode open(int id, Tuning tuning) throws IOException {
    return open(id, tuning, address());
  }

  /** A node among others, which has started and which collections wait for. */
  TestNode join(int id) throws IOException {
    return join(id, address());
  }

  TestNode join(int id, String zookeeper) throws IOException {
    return join(id, home(id), Tuning.TINY, zookeeper);
  }

  TestNode join(int id, Path home, Tuning tuning, String zookeeper) throws IOException {
    TestNode node = open(id, home, tuning, zookeeper, SharingMode.PUSHED);
    node.volume.start();
    node.volume.gcParticipant().participate();
    return node;
  }

  /** The same, but its requests to ZooKeeper fail after {@code timeout}. */
  TestNode join(int id, String zookeeper, Duration timeout) throws IOException {
    return join(id, Tuning.TINY, zookeeper, timeout);
  }

  TestNode join(int id, Tuning tuning, String zookeeper, Duration timeout) throws IOException {
    TestNode node = open(id, home(id), tuning, connect(zookeeper, timeout), SharingMode.PUSHED);
    node.volume.start();
    return node;
  }

  TestNode joinReadOnly(int id) throws IOException {
    TestNode node = open(id, home(id), Tuning.TINY, connect(address()), SharingMode.PUSHED, true);
    node.volume.start();
    return node;
  }

  void closeLast() throws IOException {
    nodes.get(nodes.size() - 1).close();
  }

  void delete(String znode) throws IOException {
    observer.attempt(batch -> batch.delete(znode));
  }

  List<Path> recoveryFiles() throws IOException {
    return filesBelow(directory)
        .filter(file -> file.getFileName().toString().startsWith("recovery-"))
        .toList();
  }

  /** Unlike {@link Files#walk}, it bears files that vanish meanwhile, as nodes' own do. */
  private static Stream<Path> filesBelow(Path top) {
    File[] children = top.toFile().listFiles();
    return children == null
        ? Stream.of(top)
        : Stream.of(children).flatMap(child -> filesBelow(child.toPath()));
  }

  TestNode open(int id, Tuning tuning, String zookeeper) throws IOException {
    return open(id, home(id), tuning, zookeeper, SharingMode.ALONE);
  }

  /** A node whose requests to ZooKeeper fail after {@code timeout}. */
  TestNode open(int id, String zookeeper, Duration timeout) throws IOException {
    return open(id, home(id), Tuning.DEFAULT, connect(zookeeper, timeout), SharingMode.ALONE);
  }

  TestNode open(int id, Path home, Tuning tuning, String zookeeper, SharingMode sharing)
      throws IOException {
    return open(id, home, tuning, connect(zookeeper), sharing);
  }

  private TestNode open(
      int id, Path home, Tuning tuning, ZooKeeperClient zooKeeper, SharingMode sharing)
      throws IOException {
    return open(id, home, tuning, zooKeeper, sharing, false);
  }

  private TestNode open(
      int id,
      Path home,
      Tuning tuning,
      ZooKeeperClient zooKeeper,
      SharingMode sharing,
      boolean readOnly)
      throws IOException {
    Files.createDirectories(home);
    ValueStore values = new ValueStore(zooKeeper, (number, url) -> openBackend(number));
    BlockCache blocks = new BlockCache(home.resolve("cache"), 64 << 20, keys.tokenizer(true));
    NodeSettings settings =
        new NodeSettings(
            home,
            id,
            4 << 20,
            readOnly,
            sharing,
            tuning,
            Clock.systemUTC(),
            Duration.ofMinutes(1),
            OpenFilesMode.DEFAULT,
            !defers);
    RecoveryLog recovery = new RecoveryLog(zooKeeper, values, keys, id, Clock.systemUTC());
    Volume volume =
        new Volume(
            zooKeeper,
            config,
            keys,
            values,
            blocks,
            PeerNetwork.none(),
            recovery,
            settings,
            SavedState.read(home));
    nodes.add(new TestNode(volume, blocks, values, recovery, List.of(values, blocks, zooKeeper)));
    return nodes.get(nodes.size() - 1);
  }

  private Backend openBackend(int number) throws IOException {
    Backend real = new DirectoryBackend(backend(number));
    InvocationHandler handler =
        (proxy, method, arguments) -> {
          if (method.getName().equals("put")) {
            beforePut.execute();
          }
          try {
            return method.invoke(real, arguments);
          } catch (InvocationTargetException e) {
            throw e.getCause();
          }
        };
    return (Backend)
        Proxy.newProxyInstance(
            Backend.class.getClassLoader(), new Class<?>[] {Backend.class}, handler);
  }

  int znodes(String under) throws IOException {
    return observer.call(zk -> zk.getAllChildrenNumber(observer.path(under)));
  }

  List<Path> packFiles() throws IOException {
    try (Stream<Path> files = filesBelow(packs())) {
      return files
          .filter(Files::isRegularFile)
          .filter(file -> !file.getFileName().toString().startsWith("recovery-"))
          .toList();
    }
  }

  long storedBytes() throws IOException {
    return packFiles().stream().mapToLong(file -> file.toFile().length()).sum();
  }

  @Override
  public void close() throws IOException {
    try (server;
        observer) {
      for (TestNode node : nodes) {
        node.close();
      }
    }
  }

  private static ZooKeeperClient connect(String address) throws IOException {
    return connect(address, Duration.ofSeconds(60));
  }

  private static ZooKeeperClient connect(String address, Duration timeout) throws IOException {
    return new ZooKeeperClient(new ZooKeeperEndpoint(address, false, null), "lab", SECRET, timeout);
  }
}
