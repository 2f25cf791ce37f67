package sharkfs.fuzz;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import sharkfs.backends.StoreTargets;
import sharkfs.backends.head.HeadTargets;
import sharkfs.backends.zk.AccessListTargets;
import sharkfs.cache.SlabTargets;
import sharkfs.cli.ArgumentTargets;
import sharkfs.coral.IndexTargets;
import sharkfs.daemon.control.ControlTargets;
import sharkfs.daemon.home.HomeTargets;
import sharkfs.daemon.monitor.ReportTargets;
import sharkfs.swarm.SavedPeerStateTargets;
import sharkfs.swarm.wire.PeerTargets;
import sharkfs.vfs.CatalogTargets;
import sharkfs.vfs.DelegationTargets;
import sharkfs.vfs.callback.CallbackTargets;
import sharkfs.vfs.catalog.PageTargets;
import sharkfs.vfs.cluster.ClusterTargets;
import sharkfs.vfs.gc.GcRootsTargets;
import sharkfs.vfs.journal.JournalTargets;
import sharkfs.vfs.manifest.ManifestTargets;
import sharkfs.vfs.pack.PackTargets;
import sharkfs.vfs.recovery.RecoveryTargets;
import sharkfs.vfs.spool.SpoolTargets;

/** Every target, in groups of about the same speed. Each lives in its parser's package. */
final class Targets {
  static final List<String> GROUPS = List.of("records", "text", "files", "peers", "servers");

  static {
    BackgroundFailures.install();
  }

  private Targets() {}

  static List<Target> in(String group, Path scratch) throws IOException {
    List<List<Target>> lists =
        switch (group) {
          case "records" ->
              List.of(
                  StoreTargets.all(),
                  AccessListTargets.all(),
                  PackTargets.all(),
                  ManifestTargets.all(),
                  PageTargets.all(),
                  CatalogTargets.records(),
                  JournalTargets.all(),
                  ClusterTargets.all(),
                  CallbackTargets.all(),
                  DelegationTargets.all(),
                  GcRootsTargets.all(),
                  RecoveryTargets.all());
          case "text" -> List.of(ArgumentTargets.all(), HomeTargets.all(), ReportTargets.all());
          case "files" ->
              List.of(
                  SpoolTargets.all(scratch),
                  SlabTargets.all(scratch),
                  SavedPeerStateTargets.all(scratch),
                  CatalogTargets.files(scratch));
          case "peers" -> List.of(IndexTargets.all(), PeerTargets.all());
          case "servers" -> List.of(HeadTargets.all(scratch), ControlTargets.all(scratch));
          default -> throw new IllegalArgumentException(group + " is none of " + GROUPS);
        };
    return lists.stream().flatMap(List::stream).toList();
  }

  static List<Target> in(List<String> groups, Path scratch) throws IOException {
    List<Target> targets = new ArrayList<>();
    for (String group : groups) {
      targets.addAll(in(group, scratch));
    }
    return targets;
  }
}
