package sharkfs.daemon.monitor;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import sharkfs.backends.request.RequestCounts;
import sharkfs.daemon.control.Reports;
import sharkfs.swarm.model.PeerStatus;
import sharkfs.vfs.snapshot.Snapshot;

/**
 * One scrape, in Prometheus's text format. Names and labels must not change, and hold no user's
 * text.
 */
final class Metrics {
  static final String CONTENT_TYPE = PrometheusTextFormatWriter.CONTENT_TYPE;

  private final MetricSnapshots.Builder all = MetricSnapshots.builder();

  private Metrics() {}

  static byte[] scrape(MonitoredDaemon daemon, StoreStatus store) throws IOException {
    Metrics metrics = new Metrics();
    metrics.addDaemon(daemon);
    if (daemon.mount() != null) {
      metrics.addMount(daemon.mount().liveStats().get());
    }
    // A thousand nodes need not each ask every backend how it is.
    if (daemon.owner()) {
      store.refresh();
      metrics.addBackends(store.backends());
      metrics.addVolume(store);
    }
    ByteArrayOutputStream text = new ByteArrayOutputStream();
    PrometheusTextFormatWriter.create().write(text, metrics.all.build());
    return text.toByteArray();
  }

  private void addDaemon(MonitoredDaemon daemon) throws IOException {
    Labels about =
        Labels.of(
            "version",
            String.valueOf(Metrics.class.getPackage().getImplementationVersion()),
            "volume",
            daemon.volumeId(),
            "role",
            daemon.mount() == null ? "head" : "mount");
    gauge("shark_info", "Which daemon this is.", Map.of(about, 1));
    gauge(
        "shark_healthy",
        "Whether the daemon knows of nothing that is going wrong.",
        daemon.problems().get().isEmpty() ? 1 : 0);
    gauge(
        "shark_zookeeper_connected",
        "Whether ZooKeeper answers.",
        daemon.zooKeeper().isConnected() ? 1 : 0);
    ProcessHandle.Info process = ProcessHandle.current().info();
    process
        .startInstant()
        .ifPresent(
            start ->
                gauge(
                    "process_start_time_seconds",
                    "When the daemon started.",
                    start.getEpochSecond()));
    process
        .totalCpuDuration()
        .ifPresent(
            used ->
                counter(
                    "process_cpu_seconds",
                    "Processor time used.",
                    Map.of(Labels.EMPTY, (double) used.toMillis() / 1000)));
    Matcher resident =
        Pattern.compile("VmRSS:\\s*([0-9]+) kB")
            .matcher(Files.readString(Path.of("/proc/self/status"), ISO_8859_1));
    if (resident.find()) {
      gauge(
          "process_resident_memory_bytes",
          "Memory in use.",
          Long.parseLong(resident.group(1)) << 10);
    }
  }

  private void addMount(Reports.LiveStats liveStats) {
    Reports.Status status = liveStats.status();
    gauge("shark_stale", "Whether ZooKeeper has been silent for too long.", status.stale() ? 1 : 0);
    gauge(
        "shark_notices", "Notices in shark status, which need a person.", status.notices().size());
    counter(
        "shark_read_bytes",
        "Chunks read, by where they came from.",
        by(
            "source",
            Map.of(
                "cache",
                status.bytesFromCache(),
                "peers",
                status.bytesFromPeers(),
                "origin",
                status.bytesFromOrigin())));
    counter(
        "shark_sent_bytes",
        "Chunks given to peers, and packs written to the origin.",
        by(
            "destination",
            Map.of("peers", status.bytesToPeers(), "origin", status.bytesUploaded())));
    gauge("shark_pending_bytes", "Writes that are not yet committed.", status.pendingBytes());
    gauge(
        "shark_pending_files",
        "Files with writes that are not yet committed.",
        status.pendingFiles());
    gauge("shark_journal_entries", "Commits since the last checkpoint.", status.journalEntries());
    counter(
        "shark_callbacks",
        "Requests to drop what is cached, to other nodes and from them.",
        by(
            "direction",
            Map.of("sent", status.callbacksSent(), "received", status.callbacksReceived())));
    counter(
        "shark_unanswered_callbacks",
        "Callbacks that were given up, as their node had gone.",
        Map.of(Labels.EMPTY, status.callbacksUnanswered()));
    counter(
        "shark_deferred_changes",
        "Changes of names and attributes that returned before they were committed.",
        Map.of(Labels.EMPTY, status.changesDeferred()));
    gauge("shark_pending_changes", "Those that are not yet committed.", status.pendingChanges());
    counter(
        "shark_recalled_delegations",
        "Requests from other nodes to give up a directory.",
        Map.of(Labels.EMPTY, status.delegationsRecalled()));
    gauge(
        "shark_cache_disk_bytes", "The size of the cache's files.", liveStats.cache().diskBytes());
    gauge(
        "shark_cache_limit_bytes",
        "The most that the cache may take.",
        liveStats.cache().limitBytes());
    gauge(
        "shark_cache_pinned_bytes",
        "Chunks that are never evicted.",
        liveStats.cache().pinnedBytes());
    counter("shark_operations", "Calls from the kernel.", by("operation", liveStats.operations()));
    gauge(
        "shark_oldest_operation_seconds",
        "The age of the oldest call that is unanswered.",
        liveStats.waiting().isEmpty() ? 0 : (double) liveStats.waiting().get(0).ageMs() / 1000);
    Map<String, Long> peers = new HashMap<>();
    Stream.of(PeerStatus.State.values())
        .forEach(state -> peers.put(state.name().toLowerCase(Locale.ROOT), 0L));
    liveStats.peers().peers().forEach(peer -> peers.merge(peer.state(), 1L, Long::sum));
    gauge("shark_peers", "Known peers, by their state.", by("state", peers));
  }

  private void addBackends(List<StoreStatus.BackendHealth> backends) {
    Map<Labels, Long> up = new HashMap<>();
    Map<Labels, Long> free = new HashMap<>();
    Map<Labels, Long> requests = new HashMap<>();
    Map<Labels, Long> failures = new HashMap<>();
    Map<Labels, Long> bytes = new HashMap<>();
    for (StoreStatus.BackendHealth backend : backends) {
      Labels which = Labels.of("backend", Integer.toString(backend.number()));
      Optional.ofNullable(backend.up()).ifPresent(answers -> up.put(which, answers ? 1L : 0L));
      Optional.ofNullable(backend.freeBytes()).ifPresent(bytesFree -> free.put(which, bytesFree));
      RequestCounts counts = backend.requests();
      Map.of(
              "get",
              counts.gets(),
              "put",
              counts.puts(),
              "list",
              counts.lists(),
              "delete",
              counts.deletes())
          .forEach((kind, count) -> requests.put(which.add("request", kind), count));
      failures.put(which, counts.failures());
      bytes.put(which.add("direction", "read"), counts.bytesRead());
      bytes.put(which.add("direction", "written"), counts.bytesWritten());
    }
    gauge("shark_backend_up", "Whether the backend answers.", up);
    gauge("shark_backend_free_bytes", "Room on a backend that is a directory.", free);
    counter("shark_backend_requests", "Requests by all nodes in this calendar month.", requests);
    counter("shark_backend_failures", "Those of them that failed.", failures);
    counter("shark_backend_bytes", "What they moved.", bytes);
  }

  private void addVolume(StoreStatus store) {
    StoreStatus.Usage usage = store.usage.read().value();
    if (usage != null) {
      gauge(
          "shark_mounts", "Mounts of the volume that are in touch with ZooKeeper.", usage.mounts());
      gauge(
          "shark_recovery_record_timestamp_seconds",
          "When the last recovery record was taken.",
          usage.recordedAt().getEpochSecond());
    }
    List<Snapshot> snapshots = store.snapshots.read().value();
    if (snapshots != null) {
      gauge("shark_snapshots", "How many there are.", snapshots.size());
      gauge(
          "shark_last_snapshot_timestamp_seconds",
          "When the newest was made.",
          snapshots.stream().mapToLong(each -> each.created().getEpochSecond()).max().orElse(0));
    }
  }

  private static Map<Labels, Long> by(String label, Map<String, Long> values) {
    return values.entrySet().stream()
        .collect(Collectors.toMap(entry -> Labels.of(label, entry.getKey()), Map.Entry::getValue));
  }

  private void gauge(String name, String help, Number value) {
    gauge(name, help, Map.of(Labels.EMPTY, value));
  }

  private void gauge(String name, String help, Map<Labels, ? extends Number> values) {
    GaugeSnapshot.Builder metric = GaugeSnapshot.builder().name(name).help(help);
    values.forEach(
        (labels, value) ->
            metric.dataPoint(
                GaugeDataPointSnapshot.builder()
                    .labels(labels)
                    .value(value.doubleValue())
                    .build()));
    all.metricSnapshot(metric.build());
  }

  /** The library adds {@code _total} to the name. */
  private void counter(String name, String help, Map<Labels, ? extends Number> values) {
    CounterSnapshot.Builder metric = CounterSnapshot.builder().name(name).help(help);
    values.forEach(
        (labels, value) ->
            metric.dataPoint(
                CounterDataPointSnapshot.builder()
                    .labels(labels)
                    .value(value.doubleValue())
                    .build()));
    all.metricSnapshot(metric.build());
  }
}
