package sharkfs.daemon;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.common.CloseStack;
import sharkfs.common.ErrorMessages;
import sharkfs.daemon.control.ControlClient;
import sharkfs.daemon.control.ControlRequest;
import sharkfs.daemon.control.ControlServer;
import sharkfs.daemon.control.ProgressListener;
import sharkfs.daemon.control.Reports;
import sharkfs.daemon.home.CacheLocation;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.HeadAddress;
import sharkfs.daemon.home.Logging;
import sharkfs.daemon.home.MountHistory;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.home.ProcessLock;
import sharkfs.daemon.home.ServedAddress;
import sharkfs.daemon.monitor.MonitorServer;
import sharkfs.daemon.monitor.MonitoredDaemon;
import sharkfs.daemon.monitor.NodeReporter;
import sharkfs.daemon.volume.NodeVolume;
import sharkfs.daemon.volume.PeerSettings;
import sharkfs.daemon.volume.TestTuning;
import sharkfs.mount.Driver;
import sharkfs.mount.support.Automounter;
import sharkfs.mount.support.MountOptions;
import sharkfs.mount.support.RequestStats;
import sharkfs.net.VolumeName;
import sharkfs.sys.FuseDevice;
import sharkfs.vfs.admin.ImportReport;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.config.OpenFilesMode;

/**
 * Runs one mount, from opening its volume to unmounting it. However it ends, what is pending is
 * committed first if it can be.
 */
public final class MountDaemon {
  private static final Logger LOG = LoggerFactory.getLogger(MountDaemon.class);

  /**
   * What to mount, and how.
   *
   * @param remembered the options that a later mount on the target is to repeat
   */
  public record Plan(
      Path target,
      Driver driver,
      MountOptions options,
      StorageSettings storage,
      boolean strict,
      OpenFilesMode openFiles,
      Duration staleAfter,
      Duration timeout,
      boolean automount,
      @Nullable PeerSettings peering,
      MonitoringPorts monitoring,
      List<String> remembered) {}

  /** Called when the mount is usable. */
  public interface ReadyListener {
    void accept(Reports.Status status) throws IOException;
  }

  private final NodeFiles files;
  private final Plan plan;
  private final NodeVolume node;
  private final @Nullable String name;
  private final VolumeAutomounter automounter;
  private final RequestStats requestStats = new RequestStats();
  private final CompletableFuture<Reports.Unmounted> closed = new CompletableFuture<>();
  private final CountDownLatch unmounted;
  private final MountStatus status;
  private final CloseStack monitors = new CloseStack();
  private volatile boolean signalled;

  private MountDaemon(NodeFiles files, Credential credential, Plan plan, NodeVolume node)
      throws IOException {
    name =
        !credential.isOwners()
            ? credential.name().toString()
            : ServedAddress.isRunning(files.home())
                ? ServedAddress.require(files.home()).volumeName()
                : null;
    automounter = new VolumeAutomounter(files.home(), plan, CacheLocation.of(files));
    this.files = files;
    this.plan = plan;
    this.node = node;
    for (Path backend : node.connection.directories()) {
      MountPoints.requireOutside(backend, plan.target());
    }
    if (TestTuning.warmsUp()) {
      node.volume.warmUp();
    }
    node.start(credential.isOwners() && name == null && !plan.options().readOnly());
    status = monitors.add(new MountStatus(files, plan, node, name, automounter, requestStats));
    unmounted =
        plan.driver()
            .mount(
                node.volume.vfs(),
                plan.target(),
                plan.options().from(source()),
                plan.automount() ? automounter : Automounter.NONE,
                requestStats);
  }

  /** Returns the exit status, once the volume has been unmounted. */
  public static int run(NodeFiles files, HeadAddress head, Plan plan, ReadyListener ready)
      throws IOException, InterruptedException {
    Credential credential = head.credential();
    files.requireSameVolume(credential);
    if (ControlClient.isRunning(files)) {
      throw new IOException(
          "the volume is mounted on "
              + files.lastMountPoint()
              + " already, and its cache is in use");
    }
    try (ProcessLock lock = files.lock()) {
      Logging.toFilesIn(files.state());
      new MountHistory(files).begin();
      try (CacheMove move = new CacheMove(files, plan.storage().cacheDirectory(), plan.target())) {
        NodeFiles.SavedSettings saved = files.remember(plan.target(), plan.storage().cacheBytes());
        Files.writeString(files.pidFile(), ProcessHandle.current().pid() + "\n");
        NodeVolume.Options options =
            new NodeVolume.Options(
                saved,
                plan.storage().spoolBytes(),
                plan.options().readOnly(),
                plan.strict(),
                plan.peering(),
                plan.timeout(),
                plan.openFiles(),
                plan.options().dirsync());
        try (NodeVolume node = new NodeVolume(files, credential, options)) {
          head.save(files);
          MountDaemon daemon = new MountDaemon(files, credential, plan, node);
          move.confirm().ifPresent(daemon.status::notice);
          return daemon.serve(ready);
        }
      }
    }
  }

  private int serve(ReadyListener ready) throws IOException, InterruptedException {
    MountHistory history = new MountHistory(files);
    Thread onSignal = new Thread(this::stopOnSignal, "signal");
    Runtime.getRuntime().addShutdownHook(onSignal);
    try (ControlServer control = new ControlServer(files.socket(), this::perform)) {
      history.mounted(plan.target(), plan.remembered());
      startMonitoring();
      LOG.info("Mounted on {}", plan.target());
      ready.accept(status.diagnosed());
      unmounted.await();
      if (!signalled) {
        history.unmounted(plan.target());
      }
      return close().failure() == null ? 0 : 1;
    } catch (IOException | RuntimeException e) {
      detach();
      close();
      throw e;
    }
  }

  /** What {@code df} shows. */
  private String source() {
    return name == null
        ? "shark-" + files.volumeId().substring(0, 8)
        : VolumeName.parse(name).address().toString();
  }

  /** Lets status pages see this mount, and opens its own ports if it is to have any. */
  private void startMonitoring() throws IOException {
    MonitoredDaemon.Mount mount =
        new MonitoredDaemon.Mount(files.savedSettings().id(), status::liveStats);
    if (name != null) {
      monitors.add(new NodeReporter(node.connection.zooKeeper(), mount));
    }
    if (plan.monitoring().isOn()) {
      MonitoredDaemon daemon =
          new MonitoredDaemon(
              files.volumeId(),
              name,
              files.credential().isOwners(),
              node.connection.zooKeeper(),
              node.connection.values().backends(),
              node.recovery,
              () -> node.volume,
              mount,
              () -> status.current().problems());
      status.servedBy(
          monitors.add(
              new MonitorServer(plan.monitoring().page(), plan.monitoring().metrics(), daemon)));
    }
  }

  private Object perform(ControlRequest request, ProgressListener listener) throws IOException {
    return switch (request.verb()) {
      case STATUS -> status.diagnosed();
      case PULSE -> status.liveStats();
      case PEERS -> status.peers();
      case SYNC -> {
        node.volume.sync();
        yield status.diagnosed();
      }
      case SNAPSHOT_CREATE, SNAPSHOT_LS, SNAPSHOT_RM, SNAPSHOT_RESTORE, DIFF, GC, FSCK, POLICY ->
          new MaintenanceRequests(node, listener).perform(request);
      case IMPORT -> importTree(request, listener);
      case UMOUNT -> unmount();
      case FORCE_UMOUNT -> {
        detach();
        yield closed.join();
      }
      default ->
          new CacheRequests(files, node.blocks, listener).perform(request, node.volume.cache());
    };
  }

  private ImportReport importTree(ControlRequest request, ProgressListener listener)
      throws IOException {
    try {
      return node.volume.importTree(
          new LocalTree(requireNonNull(request.source())),
          Name.split(request.path().getBytes(UTF_8)),
          request.delete(),
          listener.counting(new AtomicLong(), -1));
    } catch (FsException e) {
      throw new IOException(
          "cannot import into " + plan.target().resolve(request.path()) + ": " + e.getMessage(), e);
    }
  }

  private Reports.Unmounted unmount() throws IOException {
    try {
      node.volume.commitPending();
    } catch (IOException e) {
      throw new IOException(
          "still mounted, since writes cannot be committed: "
              + ErrorMessages.describe(e)
              + ". Mend that, or use --force to leave them in the spool.",
          e);
    }
    try {
      FuseDevice.unmount(plan.target(), false);
    } catch (IOException e) {
      throw ErrorMessages.describe(e).contains("busy")
          ? new IOException(
              plan.target() + " is busy; 'fuser -vm' shows what uses it, or use --force", e)
          : e;
    }
    // The kernel keeps the connection for as long as another mount namespace has a copy.
    unmounted.countDown();
    return closed.join();
  }

  /** Unmounts whether or not the mount is in use. */
  private void detach() {
    try {
      if (unmounted.getCount() > 0) {
        FuseDevice.unmount(plan.target(), true);
      }
    } catch (IOException e) {
      LOG.warn("Cannot unmount: {}", ErrorMessages.describe(e));
    }
    unmounted.countDown();
  }

  private synchronized Reports.Unmounted close() {
    if (!closed.isDone()) {
      String failure = null;
      SystemdNotifier.stopping();
      try (automounter) {
        monitors.close();
        node.close();
        LOG.info("Unmounted {}", plan.target());
      } catch (IOException | RuntimeException e) {
        failure =
            "some writes stay in the spool until the next mount: " + ErrorMessages.describe(e);
        LOG.error("Unmounted, but {}", failure);
      }
      closed.complete(new Reports.Unmounted(ProcessHandle.current().pid(), failure));
    }
    return closed.join();
  }

  private void stopOnSignal() {
    if (!closed.isDone()) {
      signalled = true;
      detach();
      Runtime.getRuntime().halt(close().failure() == null ? 0 : 1);
    }
  }
}
