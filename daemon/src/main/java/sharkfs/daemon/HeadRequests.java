package sharkfs.daemon;

import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.daemon.control.ControlRequest;
import sharkfs.daemon.control.ControlServer;
import sharkfs.daemon.control.ProgressListener;
import sharkfs.daemon.control.Reports;
import sharkfs.daemon.control.RequestType;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.home.ServedAddress;
import sharkfs.daemon.monitor.MonitorServer;
import sharkfs.daemon.monitor.ReportZnodes;
import sharkfs.daemon.volume.ClockSkewMonitor;
import sharkfs.net.VolumeName;

/** Serves the one control request that a head takes, which is for its status. */
record HeadRequests(
    NodeFiles files,
    VolumeName name,
    ZooKeeperClient zooKeeper,
    Optional<ClockSkewMonitor> clock,
    @Nullable MonitorServer monitor,
    Supplier<List<String>> problems)
    implements ControlServer.Handler {
  @Override
  public Reports.Head perform(ControlRequest request, ProgressListener listener)
      throws IOException {
    if (request.verb() != RequestType.STATUS) {
      throw new IOException("the volume is not mounted");
    }
    clock.ifPresent(ClockSkewMonitor::refresh);
    Integer mounts = countMounts();
    List<String> found = problems.get();
    return new Reports.Head(
        Reports.Head.ROLE,
        files.volumeId(),
        name.toString(),
        zooKeeper.format().number(),
        ProcessHandle.current().pid(),
        found.isEmpty(),
        zooKeeper.isConnected(),
        mounts,
        ServedAddress.log(files.home()).toString(),
        monitor == null ? null : monitor.pageUrl(),
        monitor == null ? null : monitor.metricsUrl(),
        found,
        clock.flatMap(ClockSkewMonitor::notice).stream().toList());
  }

  private @Nullable Integer countMounts() {
    try {
      return zooKeeper.isConnected() ? new ReportZnodes(zooKeeper).countMounts() : null;
    } catch (IOException e) {
      return null;
    }
  }
}
