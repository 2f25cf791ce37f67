package sharkfs.daemon;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.daemon.control.ProgressListener;
import sharkfs.daemon.control.Reports;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.monitor.MonitorServer;
import sharkfs.daemon.volume.ClockSkewMonitor;
import sharkfs.daemon.volume.NodeVolume;
import sharkfs.mount.support.RequestStats;
import sharkfs.vfs.Volume;

/** What a mount reports of itself. */
final class MountStatus implements Closeable {
  private static final int WAITING_REPORTED = 64;

  private final NodeFiles files;
  private final MountDaemon.Plan plan;
  private final NodeVolume node;
  private final @Nullable String name;
  private final VolumeAutomounter automounter;
  private final RequestStats requestStats;

  /** Empty if ZooKeeper runs in this process. */
  private final Optional<ClockSkewMonitor> clock;

  private final List<String> notices = new CopyOnWriteArrayList<>();
  private final long startedAt = System.nanoTime();
  private volatile @Nullable MonitorServer monitor;

  MountStatus(
      NodeFiles files,
      MountDaemon.Plan plan,
      NodeVolume node,
      @Nullable String name,
      VolumeAutomounter automounter,
      RequestStats requestStats) {
    this.files = files;
    this.plan = plan;
    this.node = node;
    this.name = name;
    this.automounter = automounter;
    this.requestStats = requestStats;
    clock = ClockSkewMonitor.of(node.connection);
  }

  void servedBy(MonitorServer ports) {
    monitor = ports;
  }

  void notice(String notice) {
    notices.add(notice);
  }

  Reports.LiveStats liveStats() throws IOException {
    return new Reports.LiveStats(
        TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startedAt),
        current(),
        new CacheRequests(files, node.blocks, ProgressListener.NONE).size(),
        peers(),
        requestStats.counts(),
        requestStats.inProgress().stream()
            .limit(WAITING_REPORTED)
            .map(call -> new Reports.Waiting(call.operation(), call.pid(), call.age().toMillis()))
            .toList());
  }

  Reports.PeerList peers() throws IOException {
    return new Reports.PeerList(Objects.toString(node.peers.address(), null), node.peers.report());
  }

  /** Sends no request, and so never waits. */
  Reports.Status current() {
    return status(false);
  }

  /** Asks ZooKeeper for the time and the head about any problem, which can take seconds. */
  Reports.Status diagnosed() {
    clock.ifPresent(ClockSkewMonitor::refresh);
    return status(true);
  }

  @Override
  public void close() {
    clock.ifPresent(ClockSkewMonitor::close);
  }

  private Reports.Status status(boolean diagnose) {
    MonitorServer ports = monitor;
    Volume.Health health = node.volume.health();
    Volume.CallbackCounts callbacks = node.volume.callbackCounts();
    Volume.DeferralCounts deferrals = node.volume.deferralCounts();
    ZooKeeperClient zooKeeper = node.connection.zooKeeper();
    List<String> problems = new ArrayList<>(health.problems());
    problems.addAll(node.connection.values().backends().problems());
    problems.addAll(node.problems());
    if (diagnose && !problems.isEmpty()) {
      node.connection.diagnose().ifPresent(problems::add);
    }
    clock.flatMap(ClockSkewMonitor::problem).ifPresent(problems::add);
    List<String> allNotices = new ArrayList<>(health.notices());
    allNotices.addAll(automounter.notices());
    allNotices.addAll(notices);
    clock.flatMap(ClockSkewMonitor::notice).ifPresent(allNotices::add);
    return new Reports.Status(
        plan.target().toString(),
        files.volumeId(),
        name,
        zooKeeper.format().number(),
        ProcessHandle.current().pid(),
        plan.driver().toString(),
        plan.strict() ? "strict" : "default",
        plan.options().readOnly(),
        problems.isEmpty(),
        zooKeeper.isConnected(),
        !health.live() || zooKeeper.downtime().compareTo(plan.staleAfter()) > 0,
        health.bytesFromCache(),
        health.bytesFromPeers(),
        health.bytesFromOrigin(),
        health.bytesToPeers(),
        health.bytesUploaded(),
        health.pendingBytes(),
        health.pendingFiles(),
        health.journalEntries(),
        callbacks.sent(),
        callbacks.unanswered(),
        callbacks.received(),
        deferrals.changes(),
        deferrals.pending(),
        deferrals.recalls(),
        files.log().toString(),
        ports == null ? null : ports.pageUrl(),
        ports == null ? null : ports.metricsUrl(),
        problems,
        allNotices);
  }
}
