package sharkfs.mount.kernel;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.backends.ValueStore;
import sharkfs.backends.driver.DirectoryBackend;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.backends.zk.ZooKeeperSecret;
import sharkfs.cache.BlockCache;
import sharkfs.mount.kernel.FakeKernel.Linux;
import sharkfs.mount.support.Automounter;
import sharkfs.mount.support.RequestStats;
import sharkfs.swarm.PeerNetwork;
import sharkfs.vfs.Volume;
import sharkfs.vfs.VolumeFormatter;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.config.VolumeKeys;
import sharkfs.vfs.recovery.RecoveryLog;

/** Gives each test a volume on a real ZooKeeper, and nodes whose kernels are fakes. */
abstract class FakeKernelTestBase {
  private static final ZooKeeperSecret SECRET = new ZooKeeperSecret(new byte[] {1});
  private static final VolumeKeys KEYS = new VolumeKeys(new byte[VolumeKeys.SECRET_BYTES]);
  private static final VolumeConfig CONFIG = new VolumeConfig(false);

  /** {@code agreed} is the {@code fuse_init_out}. */
  record Mount(FakeKernel kernel, ByteBuffer agreed, Volume volume, ZooKeeperClient zooKeeper) {}

  @TempDir Path directory;

  private final Deque<Closeable> open = new ArrayDeque<>();
  private EmbeddedZooKeeper server;
  private Path packs;
  private int lastNodeId;

  @BeforeEach
  void createVolume() throws IOException {
    packs = Files.createDirectory(directory.resolve("packs"));
    server = keep(new EmbeddedZooKeeper(directory.resolve("zookeeper"), SECRET));
    BackendTable backends = BackendTable.of(new Redundancy(0, 1), List.of("file:" + packs));
    VolumeFormatter.create(CONFIG, connect(), SECRET, backends, 0, 0);
  }

  @AfterEach
  void closeAll() throws IOException {
    for (Closeable part : open) {
      part.close();
    }
  }

  Mount mount(Linux linux) throws IOException {
    return mount(linux, Clock.systemUTC());
  }

  Mount mount(Linux linux, Clock clock) throws IOException {
    int id = ++lastNodeId;
    Path home = Files.createDirectory(directory.resolve("node" + id));
    ZooKeeperClient zooKeeper = connect();
    ValueStore values = keep(new ValueStore(zooKeeper, (n, url) -> new DirectoryBackend(packs)));
    Volume volume =
        keep(
            new Volume(
                zooKeeper,
                CONFIG,
                KEYS,
                values,
                keep(new BlockCache(home.resolve("cache"), 64 << 20, KEYS.tokenizer(true))),
                PeerNetwork.none(),
                new RecoveryLog(zooKeeper, values, KEYS, id, clock),
                new NodeSettings(
                    home, id, 64 << 20, false, SharingMode.PUSHED, Tuning.DEFAULT, clock),
                null));
    volume.start();
    FakeKernel kernel = new FakeKernel();
    open.push(kernel::unmount);
    CompletableFuture<FakeKernel.Answer> agreed = kernel.post(FakeKernel.INIT, 0, 0, linux.offer());
    Handshake.Features features = KernelMount.handshake(kernel, volume.vfs());
    KernelMount.start(kernel, features, volume.vfs(), home, Automounter.NONE, new RequestStats());
    return new Mount(kernel, agreed.join().ok(), volume, zooKeeper);
  }

  private ZooKeeperClient connect() throws IOException {
    return keep(new ZooKeeperClient(server.endpoint(), "test", SECRET, Duration.ofSeconds(60)));
  }

  private <T extends Closeable> T keep(T part) {
    open.push(part);
    return part;
  }
}
