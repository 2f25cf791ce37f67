package sharkfs.vfs;

import java.nio.file.Path;
import java.time.Clock;

/**
 * How this node uses a volume.
 *
 * @param state a private directory for the spool and the node's other files
 * @param id differs from that of every other node, and stays with the spool
 * @param readOnly if set, nothing is committed, and a spool from an earlier run is left alone
 */
public record NodeSettings(
    Path state, long id, long spoolBytes, boolean readOnly, Tuning tuning, Clock clock) {}
