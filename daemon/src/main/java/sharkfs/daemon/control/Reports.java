package sharkfs.daemon.control;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.swarm.PeerReport;

/**
 * The results of control requests. Commands print them as they are, so their members must not
 * change.
 */
public final class Reports {
  private Reports() {}

  /** In UTC, to the second. */
  public static String time(Instant time) {
    return Instant.ofEpochSecond(time.getEpochSecond()).toString();
  }

  /** {@code format} is the volume's. A daemon of release 1 does not give it. */
  public record Status(
      String mountPoint,
      String volume,
      @Nullable String name,
      @Nullable Integer format,
      long pid,
      String driver,
      String consistency,
      boolean readOnly,
      boolean healthy,
      boolean connected,
      boolean stale,
      long bytesFromCache,
      long bytesFromPeers,
      long bytesFromOrigin,
      long bytesToPeers,
      long bytesUploaded,
      long pendingBytes,
      long pendingFiles,
      long journalEntries,
      long callbacksSent,
      long callbacksUnanswered,
      long callbacksReceived,
      long changesDeferred,
      long pendingChanges,
      long delegationsRecalled,
      String log,
      @Nullable String statusPage,
      @Nullable String metrics,
      List<String> problems,
      List<String> notices) {}

  /**
   * The status of a head.
   *
   * @param format the volume's; null if the head is of release 1
   * @param pid null likewise
   * @param mounts those connected to ZooKeeper; null while that does not answer
   */
  public record Head(
      String role,
      String volume,
      String name,
      @Nullable Integer format,
      @Nullable Long pid,
      boolean healthy,
      boolean connected,
      @Nullable Integer mounts,
      String log,
      @Nullable String statusPage,
      @Nullable String metrics,
      List<String> problems,
      List<String> notices) {
    public static final String ROLE = "head";
  }

  /** {@code listen} is null for a mount that has no peers. */
  public record PeerList(@Nullable String listen, List<PeerReport> peers) {}

  /** All that a mount knows of itself without sending a request. No command prints it as it is. */
  public record LiveStats(
      long uptimeMs,
      Status status,
      CacheSize cache,
      PeerList peers,
      Map<String, Long> operations,
      List<Waiting> waiting) {}

  /** A call from the kernel that has not been answered yet. */
  public record Waiting(String operation, int pid, long ageMs) {}

  /** The daemon is about to exit. */
  public record Unmounted(long pid, @Nullable String failure) {}

  public record Snapshot(String name, String created, boolean automatic) {}

  /** {@code undo} names the snapshot of the state before. */
  public record Restored(String restored, @Nullable String undo) {}

  public record Difference(String change, String path, @Nullable String from) {}

  public record Policy(
      long snapshotEverySeconds,
      long keepAllSeconds,
      long keepDailySeconds,
      long gcEverySeconds,
      long gcGraceSeconds,
      @Nullable String recoveryRecordAt) {}

  public record Bytes(long bytes) {}

  public record CachedFile(
      String path, long bytes, long cachedBytes, double share, boolean pinned) {}

  public record CacheSize(
      long bytes,
      long chunks,
      long pinnedBytes,
      long diskBytes,
      long limitBytes,
      List<String> directories) {
    public static final CacheSize NONE = new CacheSize(0, 0, 0, 0, 0, List.of());

    public CacheSize plus(CacheSize other) {
      return new CacheSize(
          bytes + other.bytes,
          chunks + other.chunks,
          pinnedBytes + other.pinnedBytes,
          diskBytes + other.diskBytes,
          limitBytes + other.limitBytes,
          Stream.concat(directories.stream(), other.directories.stream()).toList());
    }
  }
}
