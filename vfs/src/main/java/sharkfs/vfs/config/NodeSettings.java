package sharkfs.vfs.config;

import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;

/**
 * How this node uses a volume.
 *
 * @param state a private directory for the spool and the node's other files
 * @param id positive, different from that of every other node, and kept with the spool
 * @param readOnly if set, nothing is committed, and a spool from an earlier run is left alone
 * @param timeout how long a call from a driver waits for an outage to end
 * @param dirsync if set, every change of names is committed when it returns
 */
public record NodeSettings(
    Path state,
    long id,
    long spoolBytes,
    boolean readOnly,
    SharingMode sharing,
    Tuning tuning,
    Clock clock,
    Duration timeout,
    OpenFilesMode openFiles,
    boolean dirsync) {

  /** For a node that is not mounted. */
  public NodeSettings(
      Path state,
      long id,
      long spoolBytes,
      boolean readOnly,
      SharingMode sharing,
      Tuning tuning,
      Clock clock) {
    this(
        state,
        id,
        spoolBytes,
        readOnly,
        sharing,
        tuning,
        clock,
        Duration.ZERO,
        OpenFilesMode.DEFAULT,
        true);
  }

  /** Whether leases and locks are taken, for which the driver must report opens and closes. */
  public boolean tracksOpenFiles() {
    return sharing != SharingMode.ALONE && !readOnly;
  }
}
